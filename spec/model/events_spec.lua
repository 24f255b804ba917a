local models = require "spec.support.models"
local polydde = require "polydde"

local function at_one(apply)
  return { { at = { 1 }, apply = apply } }
end

local function double_rate(_, _, p)
  p.rate = 2 * p.rate
end

local function rate(_, _, _, p)
  return p.rate
end

for _, compile in ipairs { false, "auto" } do
  describe("events with compile = " .. tostring(compile), function()
    local function solve(changes)
      return models.feedback(changes):solve { compile = compile, rtol = 1e-10, atol = 1e-12 }
    end

    it("are listed by name or position, and may stop the run", function()
      local function falls_to(_, y, z, p)
        return y.x - 0.25 * p.rate * z.past
      end
      local solution = solve {
        events = {
          { at = { 0.5 } },
          { name = "low", when = falls_to, direction = -1, stop = true },
        },
      }
      assert.same({ t = 0.5, name = 1 }, solution.events[1])
      assert.equal("low", solution.events[2].name)
      assert.near(0.75, solution.events[2].t, 1e-12)
      assert.equal(solution.events[2].t, solution.tspan[2])
    end)

    it("assign to y by name or position", function()
      local solution = solve {
        rhs = rate,
        events = at_one(function(_, y)
          y.x = y.x + 10
          y[1] = 2 * y[1]
        end),
      }
      assert.near(26, solution(3).x, 1e-12)
    end)

    it("change this run's own p, nested tables included", function()
      local params = { flow = { rates = { 1 } } }
      local model = models.feedback {
        params = params,
        rhs = function(_, _, _, p)
          return p.flow.rates[1]
        end,
        events = at_one(function(_, _, p)
          p.flow.rates[1] = p.flow.rates[1] + 4
        end),
      }
      for _ = 1, 2 do
        local solution = model:solve { compile = compile }
        assert.near(1 + 1 + 2 * 5, solution(3).x, 1e-12)
        assert.same({ 5 }, solution.params.flow.rates)
      end
      assert.same({ flow = { rates = { 1 } } }, params)
    end)

    it("change upvalues", function()
      local slope = 1
      local solution = solve {
        rhs = function()
          return slope
        end,
        events = at_one(function()
          slope = -1
        end),
      }
      assert.near(0, solution(3).x, 1e-12)
    end)

    it("leave the past with the parameters that it had", function()
      local function past_rate(_, _, p)
        return p.rate
      end
      local function delayed(_, _, z)
        return z.past
      end
      -- The integral of z to t = 3, where z goes from 1 to 2 at t = 2, or evenly from 1.5 to 2.5.
      for _, delay in ipairs {
        { of = past_rate, lag = 1 },
        { of = past_rate, kernel = polydde.kernel.uniform { min = 0.5, max = 1.5 } },
      } do
        local solution = solve {
          history = function(_, p)
            return p.rate
          end,
          delays = { past = delay },
          rhs = delayed,
          events = at_one(double_rate),
        }
        assert.near(1 + 4, solution(3).x, 1e-8)
        assert.near(1, solution:delays(1.25).past, 1e-9)
        assert.equal(1, solution(-1).x)
      end
    end)

    it("move a lag that reads p", function()
      local function lag(_, _, p)
        return p.rate
      end
      local function time(t)
        return t
      end
      local delays = { past = { of = time, lag = lag } }
      local solution = solve { delays = delays, events = at_one(double_rate) }
      assert.near(0.5 - 1, solution:delays(0.5).past, 1e-12)
      assert.near(2.5 - 2, solution:delays(2.5).past, 1e-12)
    end)

    it("may not change what delays(p) was built from", function()
      local function fixed(p)
        return { past = { of = "x", lag = p.rate } }
      end
      local function captured(p)
        local function lag(t)
          return t < 2 and 1 or p.rate
        end
        return { past = { of = "x", lag = lag } }
      end
      for _, delays in ipairs { fixed, captured } do
        models.fails(function()
          solve { delays = delays, events = at_one(double_rate) }
        end, 'an event changed the parameter "rate" at t = 1, but `delays` was built from it')
      end
    end)

    it("may change what delays(p) did not read", function()
      local solution = solve {
        params = { rate = 1, lag = 1 },
        delays = function(p)
          return { past = { of = "x", lag = p.lag } }
        end,
        events = at_one(double_rate),
      }
      assert.near(-1, solution(2).x, 1e-10)
    end)

    for body, message in pairs {
      ["y.X = 1"] = 'model.lua:1: unknown state "X" (did you mean "x"?)',
      ["p.rat = 1"] = 'model.lua:1: unknown parameter "rat" (did you mean "rate"?)',
      ["y.x = 0 / 0"] = "events[1].apply.x: expected a finite number, got NaN",
      ["y.x = nil"] = "events[1].apply.x: expected a finite number, got nil",
      ["return { x = 2 }"] = "assign to y instead",
    } do
      it("refuse in apply: " .. body, function()
        local apply = load("return function(t, y, p) " .. body .. " end", "@model.lua")()
        models.fails(function()
          solve { events = at_one(apply) }
        end, message)
      end)
    end

    it("refuse a `when` that gives a boolean", function()
      local function negative(_, y)
        return y.x < 0
      end
      models.fails(function()
        solve { events = { { when = negative } } }
      end, "events[1].when: expected a number that crosses zero, got false")
    end)
  end)
end
