-- Each model here has a CSV file of values that were computed without polydde.
local reference = require "spec.support.reference"
local shell = require "spec.support.shell"

local LEVELS = {
  { name = "default", flags = "", bound = 1e-3 },
  { name = "tight", flags = "--rtol 1e-10 --atol 1e-13", bound = 1e-7 },
}

-- These cases hold very small states, so atol is left to the solver.
local OWN_ATOL_LEVELS = { LEVELS[1], { name = "tight", flags = "--rtol 1e-10", bound = 1e-6 } }

local function error_of(model, flags)
  local text = shell.read((model:gsub("%.lua$", ".csv")))
  local times = {}
  for time in text:gmatch "\n([^,\n]+)" do
    times[#times + 1] = time
  end
  local line = ("polydde run %s --at %s %s"):format(model, table.concat(times, ","), flags)
  local outcome = shell.run(line)
  assert.equal(0, outcome.status, outcome.stderr)
  return reference.error(reference.columns(text), reference.columns(outcome.stdout))
end

local function check_folder(folder, integrator, levels)
  local models = shell.glob("spec/cases/" .. folder .. "/*.lua")
  assert(#models > 0, "no cases in " .. folder)
  for _, model in ipairs(models) do
    for _, level in ipairs(levels or LEVELS) do
      it(("%s holds at %s tolerances %s"):format(model, level.name, integrator), function()
        local gap = error_of(model, level.flags .. " " .. integrator)
        assert.is_true(gap <= level.bound, ("error %.2e, bound %.0e"):format(gap, level.bound))
      end)
    end
  end
end

describe("the reference case", function()
  for _, folder in ipairs { "polynomial", "kernels", "general", "stiff" } do
    check_folder(folder, "")
  end
  for _, path in ipairs(shell.glob "spec/cases/[eh]*") do
    check_folder(path:match "[^/]*$", "", OWN_ATOL_LEVELS)
  end
  for _, folder in ipairs { "polynomial", "general" } do
    check_folder(folder, "--integrator radau5")
  end
end)

describe("the distance from reference values", function()
  local expected = reference.columns "t,x\n0,2\n1,-4\n"

  it("is relative to the column's largest magnitude", function()
    assert.equal(0.25, reference.error(expected, reference.columns "t,x\n0,3\n1,-4\n"))
  end)

  it("is infinite for NaN, a missing row or a missing column", function()
    for _, text in ipairs { "t,x\n0,nan\n1,-4\n", "t,x\n0,2\n", "t\n0\n1\n" } do
      assert.equal(math.huge, reference.error(expected, reference.columns(text)))
    end
  end)
end)
