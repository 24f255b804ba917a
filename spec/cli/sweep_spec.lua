local models = require "spec.support.tiny_models"
local shell = require "spec.support.shell"

describe("polydde sweep", function()
  local GRID = "polydde sweep m.lua --vary size=1,2,4 --vary rate=0.1:0.7:7"
  local dir
  before_each(function()
    dir = shell.directory { ["m.lua"] = models.decay }
  end)
  after_each(function()
    dir:remove()
  end)

  it("gives the final value, and the extremes over the second half, in the order given", function()
    local text = dir:run(GRID).stdout
    assert.matches("^index,size,rate,x_final,x_min,x_max,warning,error,period\n", text)
    local rows = models.rows(text)
    assert.equal(21, #rows)
    for index, row in ipairs(rows) do
      local size, rate = 2 ^ ((index - 1) // 7), ((index - 1) % 7 + 1) / 10
      assert.same({ index, size, rate }, { row.index, row.size, row.rate })
      assert.near(size * math.exp(-2 * rate), row.x_final, 1e-5)
      assert.near(size * math.exp(-2 * rate), row.x_min, 1e-5)
      assert.near(size * math.exp(-rate), row.x_max, 1e-5)
    end
  end)

  it("spaces values in a constant ratio with :log", function()
    local rows = models.rows(dir:run("polydde sweep m.lua --vary rate=0.001:1:4:log").stdout)
    assert.same({ 0.001, 0.01, 0.1, 1 }, { rows[1].rate, rows[2].rate, rows[3].rate, rows[4].rate })
  end)

  it("gives the same bytes for any number of jobs", function()
    local expected = dir:run(GRID .. " --jobs 1").stdout
    assert.equal(21, #models.rows(expected))
    for _, jobs in ipairs { 2, 5, 30 } do
      assert.equal(expected, dir:run(GRID .. " --jobs " .. jobs).stdout)
    end
  end)

  it("has shards that GNU parallel joins into the whole, empty ones too", function()
    for _, grid in ipairs { GRID, "polydde sweep m.lua --vary rate=1,2" } do
      local expected = dir:run(grid).stdout
      local shards = "HOME=$PWD parallel -j2 -k " .. grid .. " --shard {}/4 ::: 1 2 3 4"
      local outcome = dir:run(shards .. " | awk 'NR == 1 || !/^index,/'")
      assert.same({ status = 0, stdout = expected, stderr = "" }, outcome)
    end
  end)

  it("goes on after a failed point, and exits with 1 only if all failed", function()
    dir:write("m.lua", models.blow_up)
    local outcome = dir:run "polydde sweep m.lua --vary growth=0.1,1,0.25"
    local rows = models.rows(outcome.stdout)
    assert.equal(0, outcome.status)
    assert.matches("1 of 3 points failed, first row 2", outcome.stderr)
    assert.matches("t = [01]", rows[2].error)
    assert.is_nil(rows[2].x_final)
    assert.near(2, rows[3].x_final, 1e-4)
    assert.equal(1, dir:run("polydde sweep m.lua --vary growth=1,2").status)
  end)

  it("refuses an unknown parameter and a grid past the limit before any row", function()
    for flags, message in pairs {
      ["--vary rat=1,2"] = 'did you mean "rate"',
      ["--vary rate=0:1:1e6 --vary size=0:1:1e6"] = "past the limit",
    } do
      local outcome = dir:run("polydde sweep m.lua " .. flags)
      assert.same({ 1, "" }, { outcome.status, outcome.stdout })
      assert.matches(message, outcome.stderr)
    end
  end)

  it("writes rows as they finish, and ends with the pipe", function()
    local outcome = dir:run "set -o pipefail; polydde sweep m.lua --vary rate=0:1:1e9 | head -3"
    assert.same({ 0, 2, "" }, { outcome.status, #models.rows(outcome.stdout), outcome.stderr })
  end)

  it("writes JSON, and draws a diagram or maps", function()
    dir:run(GRID .. " -o x.json --plot map.svg")
    dir:run "polydde sweep m.lua --vary rate=1:2:3 --plot diagram.svg"
    local document = require("dkjson").decode(dir:read "x.json")
    assert.same(
      { "polydde-sweep", 1, 21 },
      { document.format, document.format_version, #document.rows }
    )
    assert.near(4 * math.exp(-1.4), document.rows[21].x_final, 1e-5)
    assert.matches("x: greatest minus least", dir:read "map.svg")
    assert.matches("greatest", dir:read "diagram.svg")
  end)
end)
