-- The program that computes the cases' values again, on the cases that take it little time.
local reference = require "spec.support.reference"
local shell = require "spec.support.shell"

local PROGRAM = "lua5.4 " .. shell.quote(shell.root .. "/scripts/reference/main.lua")

describe("the reference program", function()
  for _, case in ipairs {
    "equations/basset",
    "equations/dose_time_and_output",
    "equations/fractional_uniform",
    "equations/nested",
    "equations/renewal_growth",
    "general/neutral",
    "general/paul_jump",
    "kernels/histogram",
  } do
    it("gives the stored values of " .. case, function()
      local outcome = shell.run(("%s --csv spec/cases/%s.lua"):format(PROGRAM, case))
      assert.equal(0, outcome.status, outcome.stderr)
      local stored = reference.columns(shell.read("spec/cases/" .. case .. ".csv"))
      local gap = reference.error(stored, reference.columns(outcome.stdout))
      assert.is_true(gap <= 1e-10, ("distance %.1e"):format(gap))
    end)
  end

  it("prints the method, and the distance of values that are wrong", function()
    local directory <close> = shell.directory()
    local outcome = directory:run(table.concat({
      ("cp %s case.lua"):format(shell.quote(shell.root .. "/spec/cases/general/paul_jump.lua")),
      [[printf 't,x\n2,1\n3,2\n' > case.csv]], -- x(3) is 1.5.
      PROGRAM .. " case.lua",
    }, " && "))
    assert.matches("^case +collocation +2%.5e%-01\n$", outcome.stdout)
  end)

  it("names a file that is missing", function()
    local outcome = shell.run(PROGRAM .. " spec/cases/absent.lua")
    assert.equal(1, outcome.status)
    assert.matches("spec/cases/absent.csv", outcome.stderr, 1, true)
  end)
end)
