local dkjson = require "dkjson"
local shell = require "spec.support.shell"

describe("a forecast from dated counts", function()
  local function counts(clock)
    local lines = { "date,y" }
    for day, count in ipairs { 98, 85, 64, 57, 43, 38, 29, 26 } do
      lines[day + 1] = ("2024-03-0%d%s,%d"):format(day, clock, count)
    end
    return shell.directory {
      ["data.csv"] = table.concat(lines, "\n") .. "\n",
      ["decay.lua"] = [[
        local polydde = require "polydde"
        return polydde.model {
          states = { "y" }, params = { k = 0.1 }, history = { y = 100 }, tspan = { 0, 9 },
          delays = { past = { of = "y", kernel = polydde.kernel.uniform { min = 1, max = 2 } } },
          rhs = function(t, y, z, p) return -p.k * y.y end,
        }]],
    }
  end
  local fit = "polydde fit decay.lua data.csv --free k=:0:1 --noise poisson --chains 1 --jobs 1"
    .. " --from 2024-03-02 --to '5 Mar 2024' "

  for clock, labels in pairs {
    [""] = { "2024-03-11", "2024-03-11T12:00" },
    ["T18:00:00"] = { "2024-03-11T18:00", "2024-03-12T06:00" },
    ["T00:30+01:00"] = { "2024-03-11T00:30", "2024-03-11T12:30" },
  } do
    it("gives a date the time of day of rows such as 2024-03-01" .. clock, function()
      local directory <close> = counts(clock)
      local flags = "--draws 100 --format json --predict 2024-03-11,10,10.5," .. labels[2]
      local result, found = dkjson.decode(directory:run(fit .. flags).stdout), {}
      for i, row in ipairs(result.forecast) do
        found[i] = { row.t, row.date }
      end
      local whole, half = { 10, labels[1] }, { 10.5, labels[2] }
      assert.same({ whole, whole, half, half }, found)
      assert.equal(4, result.observations)
    end)
  end

  it("draws the rows left out and a lack of mixing, but no fixed kernel", function()
    local directory <close> = counts ""
    local outcome = directory:run(fit .. "--draws 50 --predict 9 --plot band.svg --format summary")
    assert.matches("^Converged after %d+ iterations: log%-likelihood", outcome.stdout)
    local picture = directory:read "band.svg"
    assert.matches("data, not fitted", picture)
    assert.matches("NOT MIXED", picture)
    assert.not_matches("kernel of", picture)
  end)
end)
