-- The fields for further kinds of equation, as a model's author meets them. The reference cases
-- hold their values.
local models = require "spec.support.models"
local polydde = require "polydde"

local feedback, fails = models.feedback, models.fails

describe("the left side of the equations", function()
  for message, changes in pairs {
    ['algebraic[1]: unknown state "X" (did you mean "x"?)'] = { algebraic = { "X" } },
    ["algebraic: expected a list"] = { algebraic = "x" },
    ['algebraic: "x" is named twice'] = { algebraic = { "x", 1 } },
    ["mass: expected a row for each of the 1 states, got 2"] = { mass = { { 1 }, { 2 } } },
    ["mass[1]: expected a number for each of the 1 states, got 2"] = { mass = { { 1, 2 } } },
    ["mass[1][1]: expected a finite number"] = { mass = { { 1 / 0 } } },
    ["order.x: expected an order above 0 and at most 1, got 1.5"] = { order = { x = 1.5 } },
    ["order: expected an order above 0 and at most 1, got 0"] = { order = 0 },
    ['order: unknown state "y"'] = { order = { y = 0.5 } },
  } do
    it("is checked: " .. message, function()
      fails(function()
        feedback(changes)
      end, message)
    end)
  end

  it("can take its mass from the parameters", function()
    local model = feedback {
      params = { rate = 1, inertia = 1 },
      mass = function(p)
        return { { p.inertia } }
      end,
    }
    assert.near(0, model:solve()(1).x, 1e-9)
    assert.near(0.75, model:solve { params = { inertia = 4 } }(1).x, 1e-7)
  end)

  it("can take its orders from the parameters", function()
    local model = feedback {
      params = { rate = 1, alpha = 1 },
      order = function(p)
        return { x = p.alpha }
      end,
    }
    -- Up to t = 1, x = 1 - t^alpha / Gamma(1 + alpha).
    assert.near(0, model:solve()(1).x, 1e-9)
    assert.near(1 - 2 / math.sqrt(math.pi), model:solve { params = { alpha = 0.5 } }(1).x, 1e-5)
    fails(function()
      model:solve { params = { alpha = 2 } }
    end, "order.x: expected an order above 0")
  end)
end)

describe("times from parameters", function()
  local function dosed(apply)
    return feedback {
      params = { rate = 0, wait = 1 },
      events = {
        {
          at = function(p)
            return p.wait
          end,
          apply = apply,
        },
      },
    }
  end

  it("move an event", function()
    local solution = dosed(function(_, y)
      y.x = 5
    end):solve { params = { wait = 2.5 } }
    assert.same({ { t = 2.5, name = 1 } }, solution.events)
    assert.same({ 1, 5 }, { solution(2.4).x, solution(2.5).x })
  end)

  it("declare the edges of a pulse that steps would pass over", function()
    local model = feedback {
      params = { from = 1 },
      rhs = function(t, _, _, p)
        return t >= p.from and t < p.from + 1e-6 and 1e6 or 0
      end,
      jumps = function(p)
        return { p.from, p.from + 1e-6 }
      end,
    }
    assert.near(2, model:solve { params = { from = 1.234 }, compile = false }(3).x, 1e-8)
  end)

  it("are checked, and cannot follow a parameter that an event changes", function()
    fails(function()
      dosed(print):solve { params = { wait = 1 / 0 } }
    end, "events[1].at[1]: expected a finite number")
    fails(function()
      dosed(function(_, _, p)
        p.wait = 2
      end):solve()
    end, 'changed the parameter "wait" at t = 1, but `events[1].at` was built from it')
  end)
end)

describe("a lag that reads z", function()
  local function reading(key, offset)
    return {
      of = "x",
      lag = function(_, _, _, z)
        return z[key] + offset
      end,
    }
  end

  --- x = t + 10, so a = t + 9, b has the lag t + 1 and is 9, and c has the lag 2.
  local function chain(delays)
    return feedback {
      history = function(t)
        return t + 10
      end,
      delays = delays,
      rhs = function()
        return 1
      end,
    }
  end

  for _, compile in ipairs { true, false } do
    it("is evaluated after the delays that it reads, with compile " .. tostring(compile), function()
      local delays = { w = { of = "x", lag = 1 }, v = reading("w", -8), u = reading("v", -7) }
      local z = chain(delays):solve({ compile = compile }):delays(2.5)
      assert.near(11.5, z.w, 1e-9)
      assert.near(9, z.v, 1e-9)
      assert.near(10.5, z.u, 1e-9)
    end)

    it("is refused in a cycle, with compile " .. tostring(compile), function()
      local delays = { a = reading("b", 0), b = reading("c", 0), c = reading("b", 0) }
      fails(function()
        chain(delays):solve { compile = compile }
      end, 'in a cycle: "b" reads "c", which reads "b"')
      fails(function()
        chain({ a = reading("a", 0) }):solve { compile = compile }
      end, 'in a cycle: "a" reads "a"')
    end)
  end

  it("is never given a value that is not yet known", function()
    local late = {
      of = "x",
      lag = function(t, _, _, z)
        return t > 1 and z.v > 0 and 1 or 2
      end,
    }
    local model = chain { w = { of = "x", lag = 1 }, v = reading("w", -8), late = late }
    assert.near(11.5, model:solve():delays(2.5).late, 1e-9)
    fails(function()
      model:solve { compile = false }
    end, 'the lag of delay "late" reads delay "v" on some calls only')
  end)
end)

describe("a solution as the history", function()
  local function continued(solution, tspan)
    return feedback { history = solution, tspan = tspan }
  end

  it("carries on, also through several runs to the first one's history function", function()
    local first = feedback {
      history = function()
        return 1
      end,
      options = { compile = false },
    }
    local solution = first:solve { tspan = { 0, 0.25 } }
    for _, finish in ipairs { 0.5, 0.75, 3 } do
      local earlier <close> = solution
      solution = continued(earlier, { earlier.tspan[2], finish }):solve()
      collectgarbage()
    end
    assert.near(-1 / 6, solution(3).x, 1e-9)
    assert.near(0.9, solution(0.1).x, 1e-12)
    assert.equal(1, solution(-5).x)
  end)

  it("passes on an error in the first run's history function", function()
    local first = feedback {
      history = function(t)
        return t >= -1 and 1 or error "too early"
      end,
    }
    local earlier = first:solve()
    local model =
      feedback { history = earlier, delays = { past = { of = "x", lag = 9 } }, tspan = { 3, 4 } }
    fails(function()
      model:solve()
    end, "too early")
    assert.near(-0.5, earlier(2).x, 1e-9)
  end)

  it("is refused if it does not hold what is needed", function()
    local function refused(solution, tspan, message)
      fails(function()
        continued(solution, tspan):solve()
      end, message)
    end
    refused(feedback():solve(), { 4, 5 }, "covers 0 to 3, so `tspan` cannot start at 4")
    refused(feedback():solve { at = 5 }, { 3, 5 }, "solve it without `at`")
    local other = polydde.model { states = 1, history = { 0 }, rhs = math.cos, tspan = { 0, 3 } }
    refused(other:solve(), { 3, 5 }, "has the states y1, but this model has x")
    local closed = feedback():solve()
    do
      local _ <close> = closed
    end
    refused(closed, { 3, 5 }, "history: the solution is closed")
  end)
end)

describe("a long list of delays", function()
  it("keeps its order beside other kinds, and is checked entry by entry", function()
    local delays =
      { { of = 1, lag = 0.5 }, { of = "x", lag = 1 }, { lag = 2 }, { of = 1, lag = 3 } }
    delays.named = { of = "x", lag = 4 }
    local model = feedback {
      history = function(t)
        return t
      end,
      delays = delays,
      rhs = function()
        return 1
      end,
    }
    local z = model:solve():delays(0)
    for lag, value in pairs { [0.5] = z[1], z[2], z[3].x, z[4], z.named } do
      assert.near(-lag, value, 1e-12)
    end
    for message, wrong in pairs {
      ["delays[2].lag: expected a finite number >= 0"] = { of = 1, lag = -1 },
      ["delays[2].of: unknown state 2"] = { of = 2, lag = 1 },
      ['delays[2]: unknown field "lags"'] = { of = 1, lag = 1, lags = 1 },
    } do
      delays[2] = wrong
      fails(function()
        model:solve()
      end, message)
    end
  end)
end)

describe("a series that is read at a shifted time", function()
  it("ends steps on the shifted knots alone", function()
    local times, values = {}, {}
    for i = 0, 100 do
      times[i + 1], values[i + 1] = i - 1, i % 2
    end
    local data = polydde.series { t = times, v = values }
    local solution = feedback({
      rhs = function(t)
        return data(t - 0.5).v
      end,
      tspan = { 0.5, 90.5 },
    }):solve()
    assert.near(1 + 45, solution(90.5).x, 1e-9)
    assert.is_true(solution.stats.steps < 120)
  end)
end)
