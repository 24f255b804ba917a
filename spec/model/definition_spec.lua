local spelling = require "polydde.spelling"
local limits = require "polydde.limits"
local models = require "spec.support.models"
local polydde = require "polydde"
local shell = require "spec.support.shell"

local NAN, ABSENT = 0 / 0, models.ABSENT
local window = polydde.kernel.uniform { min = 1, max = 2 }

local function delay(fields)
  return { delays = { past = fields } }
end

describe("a wrong definition", function()
  local cases = {
    { { histroy = {} }, 'model: unknown field "histroy" (did you mean "history"?)' },
    { { name = 1 }, "name: expected a string, got 1" },
    { { states = ABSENT }, "states: expected a list of one or more names, or a count, got nil" },
    { { states = 1.5 }, "states: expected a whole number >= 1, got 1.5" },
    { { states = { "x", "x" } }, 'states: "x" is named twice' },
    { { states = { "t" } }, 'states[1]: expected a name other than "t"' },
    { { states = { x = 1 } }, 'states: expected a list, got a table with the key "x"' },
    { { params = { rate = NAN } }, "params.rate: expected a number, got NaN" },
    { { history = ABSENT }, "history: expected a table by state, a function, a series" },
    { { history = { X = 1 } }, 'history: unknown state "X" (did you mean "x"?)' },
    { { history = {} }, 'history: no value for state "x"' },
    { { history = { 1, x = 1 } }, 'state "x" is given by name and by position' },
    { { history = { x = NAN } }, "history.x: expected a finite number, got NaN" },
    { { initial = { y = 1 } }, 'initial: unknown state "y" (expected one of x)' },
    { { rhs = 1 }, "rhs: expected a function, got 1" },
    { { tspan = 3 }, "tspan: expected { start, finish }, got 3" },
    { { tspan = { 0, 1, 2 } }, "tspan: expected a start and a finish, got a list of 3" },
    { { tspan = { 2, 1 } }, "tspan: expected start < finish" },
    { { tspan = { 0, math.huge } }, "tspan[2]: expected a finite number, got inf" },
    { { jumps = { "1" } }, 'jumps[1]: expected a finite number, got "1"' },
    { { delays = { [2] = { lag = 1 } } }, "delays: expected names, or 1..n without gaps" },
    { delay { of = "x", lags = 1 }, 'delays.past: unknown field "lags" (did you mean "lag"?)' },
    { delay { of = "X", lag = 1 }, 'delays.past.of: unknown state "X" (did you mean "x"?)' },
    { delay { of = 2, lag = 1 }, "delays.past.of: unknown state 2" },
    { delay { of = "x" }, "delays.past: expected one of `lag` and `kernel`, got neither" },
    { delay { lag = 1, kernel = window }, "got both" },
    { delay { lag = -1 }, "delays.past.lag: expected a finite number >= 0 or a function, got -1" },
    { delay { lag = 2, max_lag = 1 }, "delays.past.lag: expected at most max_lag = 1, got 2" },
    { delay { kernel = {} }, "delays.past.kernel: expected a kernel made by polydde.kernel" },
    { delay { kernel = window, max_lag = 1 }, "`max_lag` goes with `lag`" },
    { delay { of = print, lag = 1, derivative = true }, "`derivative` needs `of` to be a state" },
    { { events = { at = { 1 } } }, 'events: expected a list, got a table with the key "at"' },
    { { events = { {} } }, "events[1]: expected one of `at` and `when`, got neither" },
    { { events = { { at = { 1 }, aply = print } } }, 'did you mean "apply"?' },
    { { events = { { when = print, direction = 2 } } }, "events[1].direction: expected" },
    { { options = { rtoll = 1 } }, 'options: unknown field "rtoll" (did you mean "rtol"?)' },
  }
  for _, case in ipairs(cases) do
    it("says: " .. case[2], function()
      models.fails(function()
        models.feedback(case[1])
      end, case[2])
    end)
  end
end)

describe("a wrong option", function()
  local model = models.feedback()
  local cases = {
    { 1, "solve: expected a table, got 1" },
    { { maxstep = 1 }, 'solve: unknown field "maxstep" (did you mean "max_step"?)' },
    { { params = { rtae = 1 } }, 'params: unknown parameter "rtae" (did you mean "rate"?)' },
    { { params = { rate = "2" } }, 'params.rate: expected a number, got "2"' },
    { { params = { rate = NAN } }, "params.rate: expected a number, got NaN" },
    { { rtol = 0 }, "rtol: expected a number from 1e-15 to below 1, got 0" },
    { { atol = -1 }, "atol: expected a finite number >= 0, got -1" },
    { { atol = { X = 1 } }, 'atol: unknown state "X"' },
    { { method = "quadratur" }, 'did you mean "quadrature"?' },
    { { integrator = "rk4" }, "expected one of auto, bs23, dp5, vern6, dop853, radau5" },
    { { nodes = 0 }, "nodes: expected a whole number from 1 to 1000, got 0" },
    { { max_step = 0 }, "max_step: expected a finite number > 0, got 0" },
    { { at = { 4 } }, "at: 4 is outside tspan, 0 to 3" },
    { { at = {} }, "at: expected at least one time" },
    { { compile = "yes" }, "expected one of auto, true, false" },
    { { progress = true }, "progress: expected a function, got true" },
  }
  for _, case in ipairs(cases) do
    it("says: " .. case[2], function()
      models.fails(function()
        model:solve(case[1])
      end, case[2])
    end)
  end

  it("notices a dot for a colon", function()
    models.fails(model.solve, "as in model:solve")
    models.fails(model:solve().sample, "as in solution:sample")
  end)
end)

describe("a model", function()
  it("refuses an assignment that it would not follow", function()
    models.fails(function()
      models.feedback().rhs = print
    end, 'cannot assign to "rhs" of a model')
  end)

  it("follows changes to the tables that it shows", function()
    local model = models.feedback()
    model.params.rate, model.history.x, model.delays.past.lag, model.tspan[2] = 2, 3, 5, 4
    assert.near(3 - 2 * 3 * 4, model:solve()(4).x, 1e-12)
  end)
end)

describe("suggestions", function()
  it("cover case, swaps and omissions, but not unrelated names", function()
    local names = { "S", "I", "sigma", "theta" }
    assert.equal("I", spelling.nearest("i", names))
    assert.equal("sigma", spelling.nearest("simga", names))
    assert.equal("theta", spelling.nearest("thta", names))
    assert.is_nil(spelling.nearest("R", names))
    assert.is_nil(spelling.nearest("delta", names))
  end)
end)

describe("limits", function()
  it("refuse at once, within 200 MB of address space", function()
    local directory <close> = shell.directory {
      ["huge.lua"] = [[
        local polydde = require "polydde"
        local function model(states, delays)
          return polydde.model {
            states = states, delays = delays, history = print, rhs = print, tspan = { 0, 1 },
          }
        end
        local function try(...) print(select(2, pcall(...))) end
        local many = {}
        for i = 1, 2000 do many[i] = { lag = i } end
        local small = polydde.model {
          states = 1, history = { 1 }, rhs = math.sin, tspan = { 0, 1 },
        }
        try(model, 1e9)
        try(model, 1000, many)
        try(small.solve, small, { at = 1e9 })
        try(small.solve, model(1000), { at = 1e6 })
        try(small.solve, small, { nodes = 1e9 })
        try(small.solve, small, { max_steps = 1e18 })
        try(function() small:solve():sample(1e12) end)
      ]],
    }
    local outcome =
      directory:run("ulimit -v 200000; " .. shell.plain_build .. "/polydde run huge.lua")
    assert.equal(
      table.concat({
        "states: 1000000000 is past the limit of 100000 states",
        "delays: 2000000 is past the limit of 1000000 delays",
        "at: 1000000000 is past the limit of 10000000 points",
        "at (times multiplied by states): 1000000000 is past the limit of 100000000 values",
        "nodes: expected a whole number from 1 to 1000, got 1000000000",
        "max_steps: expected a whole number from 1 to 1000000000000, got 1e+18",
        "sample: 1000000000000 is past the limit of 10000000 points\n",
      }, "\n"),
      outcome.stdout
    )
  end)

  it("are all in the manual", function()
    local page = shell.read("docs/limits.md"):gsub(",(%d%d%d)", "%1")
    for name, limit in pairs(limits) do
      assert.matches(("| %d |"):format(limit), page, 1, true, name)
    end
  end)
end)
