local polydde = require "polydde"

local function failure(model, options)
  local ok, cause = pcall(model.solve, model, options)
  assert.is_false(ok)
  return cause
end

--- x' = rhs, or x' = z.past, with one delay of x.
local function scalar(fields)
  fields.states = { "x" }
  fields.delays, fields.delay = { past = fields.delay }, nil
  fields.delays.past.of = "x"
  fields.rhs = fields.rhs or function(_, _, z)
    return z.past
  end
  return polydde.model(fields)
end

for _, integrator in ipairs { "auto", "dp5", "radau5" } do
  local tight = { integrator = integrator, rtol = 1e-10, atol = 1e-12 }

  describe("a jump, with " .. integrator .. ",", function()
    it("keeps its sides when it returns through a lag", function()
      local solution = scalar {
        history = function(t)
          return t < -0.3 and 2 or -1
        end,
        initial = { x = 5 },
        jumps = { -0.3 },
        delay = { lag = 1 },
        tspan = { 0, 1.5 },
      }:solve(tight)
      assert.near(5 + 2 * 0.7 - 0.3, solution(1).x, 1e-12)
      assert.near(6.1 + 5 * 0.5 + 0.25, solution(1.5).x, 1e-12)
      assert.equal(5, solution(0).x)
      assert.equal(5, solution:delays(1).past)
      assert.equal(0, solution.stats.rejected)
    end)

    it("keeps its sides in the right-hand side, whichever owns the instant", function()
      local model = polydde.model {
        states = 2,
        history = { 0, 0 },
        rhs = function(t)
          return t < 0.7 and 1 or -1, t <= 0.7 and 1 or -1
        end,
        jumps = { 0.7 },
        tspan = { 0, 1 },
      }
      local solution = model:solve(tight)
      assert.near(0.4, solution(1)[1], 1e-14)
      assert.near(0.4, solution(1)[2], 1e-14)
      assert.equal(0, solution.stats.rejected)
    end)

    it("may coincide with a propagated one, exactly or up to rounding", function()
      local fields = { history = { x = 1 }, delay = { lag = 0.1 }, tspan = { 0, 1 } }
      fields.jumps = { 0.1, 0.3, 0.1 + 0.2, 0.6 - 2e-16, 0.7 + 3e-15, 1 }
      local solution = scalar(fields):solve(tight)
      local exact = 1
      for k = 1, 10 do
        local term = 1
        for j = 1, k do
          term = term * (1 - (k - 1) * 0.1) / j
        end
        exact = exact + term
      end
      assert.near(exact, solution(1).x, 1e-9)
      assert.is_true(solution.stats.steps < 200)
    end)
  end)

  describe("a moving lag, with " .. integrator .. ",", function()
    it("that falls below zero is an error with its name and time", function()
      local cause = failure(
        scalar {
          history = { x = 1 },
          delay = {
            lag = function(t)
              return 1.25 - t
            end,
          },
          tspan = { 0, 2 },
        },
        tight
      )
      assert.equal("negative_lag", cause.code)
      assert.near(1.25, cause.t, 1e-8)
      assert.matches("past", tostring(cause))
    end)

    it("that passes max_lag is an error with its time", function()
      local cause = failure(
        scalar {
          history = { x = 1 },
          delay = {
            max_lag = 2,
            lag = function(t)
              return 1 + t / 3
            end,
          },
          tspan = { 0, 5 },
        },
        tight
      )
      assert.equal("lag_too_long", cause.code)
      assert.near(3, cause.t, 1e-6)
    end)

    it("may vanish at the start, as in the pantograph equation", function()
      local solution = scalar {
        history = { x = 1 },
        delay = {
          lag = function(t)
            return t / 2
          end,
        },
        tspan = { 0, 3 },
      }:solve(tight)
      local exact, term = 0, 1
      for k = 0, 30 do
        exact, term = exact + term, term * 3 / 2 ^ k / (k + 1)
      end
      assert.near(exact, solution(3).x, 1e-8)
    end)

    it("may hold the past time still, and jump", function()
      local solution = scalar {
        history = { x = 1 },
        delay = {
          lag = function(t)
            return t - math.floor(t)
          end,
        },
        tspan = { 0, 5.5 },
      }:solve(tight)
      assert.near(48, solution(5.5).x, 1e-7)
    end)

    for name, jumps in pairs { declared = { -1 }, undeclared = {} } do
      it("ends the solution where it is caught on a " .. name .. " jump", function()
        local model = scalar {
          history = function(t)
            return t < -1 and 4.5 or -0.5
          end,
          jumps = jumps,
          delay = {
            lag = function(_, y)
              return 2 + y.x ^ 2
            end,
          },
          rhs = function(_, _, z)
            return 5 - z.past
          end,
          tspan = { 0, 2 },
        }
        for _, options in ipairs { tight, { integrator = integrator } } do
          local cause = failure(model, options)
          assert.equal("solution_ends", cause.code)
          assert.near(125 / 121, cause.t, 1e-9)
        end
      end)
    end
  end)

  describe("a neutral term, with " .. integrator .. ",", function()
    it("reads the history's slope to full accuracy, on each side of a kink", function()
      local solution = scalar {
        history = function(t)
          return math.sin(7 * t) + math.abs(t + 0.5)
        end,
        jumps = { -0.5 },
        delay = { lag = 1, derivative = true },
        tspan = { 0, 1 },
      }:solve(tight)
      for _, t in ipairs { 0, 0.2, 0.499999, 0.5, 0.999999 } do
        local exact = 7 * math.cos(7 * (t - 1)) + (t < 0.5 and -1 or 1)
        assert.near(exact, solution:delays(t).past, 1e-11)
      end
    end)

    it("keeps jumps that never smooth out", function()
      local solution = scalar {
        history = function(t)
          return t
        end,
        delay = { lag = 0.1, derivative = true },
        rhs = function(_, _, z)
          return -z.past
        end,
        tspan = { 0, 50 },
      }:solve(tight)
      assert.near(-0.05, solution(49.85).x, 1e-9)
    end)

    it("may have a moving lag", function()
      -- x = exp(t)
      local solution = scalar {
        history = math.exp,
        delay = {
          derivative = true,
          lag = function(t)
            return 1 + 0.5 * math.sin(t)
          end,
        },
        rhs = function(t, y, z)
          return 0.5 * y.x + 0.5 * z.past * math.exp(1 + 0.5 * math.sin(t))
        end,
        tspan = { 0, 5 },
      }:solve(tight)
      assert.near(1, solution(5).x / math.exp(5), 1e-7)
    end)
  end)
end

describe("ten thousand distinct lags", function()
  it("do not multiply the steps", function()
    math.randomseed(11)
    local n, delays, gains = 100, {}, {}
    for k = 1, n * n do
      delays[k] = { of = (k - 1) % n + 1, lag = math.random() }
      -- With these gains every state is exp(-t / 2).
      gains[k] = -0.5 * math.exp(-0.5 * delays[k].lag) / n
    end
    local model = polydde.model {
      states = n,
      history = function(t)
        local y, value = {}, math.exp(-t / 2)
        for i = 1, n do
          y[i] = value
        end
        return y
      end,
      delays = delays,
      rhs = function(_, _, z)
        local slope = {}
        for i = 1, n do
          slope[i] = 0
          for k = (i - 1) * n + 1, i * n do
            slope[i] = slope[i] + gains[k] * z[k]
          end
        end
        return slope
      end,
      tspan = { 0, 10 },
    }
    local solution = model:solve()
    assert.near(math.exp(-5), solution(10)[37], 1e-6)
    assert.is_true(solution.stats.steps < 100)
  end)
end)

describe("a neutral term with a tiny lag", function()
  local function model(lag, weight)
    return scalar {
      history = { x = 1 },
      delay = { lag = lag, derivative = true },
      rhs = function(_, y, z)
        return weight * z.past - y.x
      end,
      tspan = { 0, 2 },
    }
  end

  it("does not hold the steps down once its kinks have faded", function()
    for _, weight in ipairs { 0.5, -0.9 } do
      local solution = model(1e-9, weight):solve { rtol = 1e-8, atol = 1e-12 }
      assert.near(1, solution(2).x / math.exp(-2 / (1 - weight)), 1e-6)
      assert.is_true(solution.stats.steps < 1000)
    end
  end)

  it("is refused at a lag of 0 if it cancels the slope", function()
    assert.matches("weight below 1", tostring(failure(model(0, 1))))
  end)
end)

describe("a switch in the right-hand side that was not declared", function()
  for _, integrator in ipairs { "dp5", "vern6", "dop853", "radau5" } do
    it("costs " .. integrator .. " no accuracy, wherever it falls", function()
      for k = 1, 200 do
        local switch = 1 + 0.0137 * k
        local model = polydde.model {
          states = { "x" },
          history = { x = 1 },
          rhs = function(t, y)
            return (t < switch and 1 or 0) - 0.1 * y.x
          end,
          tspan = { 0, 5 },
        }
        local solution = model:solve { integrator = integrator, compile = false }
        local exact = (10 - 9 * math.exp(-0.1 * switch)) * math.exp(-0.1 * (5 - switch))
        assert.near(1, solution(5).x / exact, 1e-5)
      end
    end)
  end
end)

describe("a lag that is a function", function()
  local function fixed(value)
    return function()
      return value
    end
  end

  it("brings back a pulse that the steps have long outgrown", function()
    for lag = 50, 800, 50 do
      local model = polydde.model {
        states = { "total", "x" },
        history = { 0, math.exp(-25) },
        delays = { past = { of = "x", lag = fixed(lag) } },
        rhs = function(t, _, z)
          return z.past, -2 * (t - 5) * math.exp(-(t - 5) ^ 2)
        end,
        tspan = { 0, 1000 },
      }
      assert.near(math.sqrt(math.pi), model:solve()(1000).total, 1e-4)
    end
  end)

  it("may be neutral and tiny", function()
    local solution = scalar {
      history = fixed(1),
      delay = { lag = fixed(1e-8), derivative = true },
      rhs = function(_, y, z)
        return 0.5 * z.past - y.x
      end,
      tspan = { 0, 3 },
    }:solve { max_steps = 1000 }
    assert.near(math.exp(-6), solution(3).x, 1e-7)
  end)

  it("continues the history's slope, if it is neutral and 0 at the start", function()
    -- Every whole slope solves this.
    local solution = scalar {
      history = function(t)
        return 1 + 2 * t
      end,
      delay = {
        derivative = true,
        lag = function(t)
          return t / 2
        end,
      },
      rhs = function(_, _, z)
        return z.past - math.sin(math.pi * z.past) / (2 * math.pi)
      end,
      tspan = { 0, 1 },
    }:solve()
    assert.near(3, solution(1).x, 1e-6)
  end)
end)

describe("a solution that slides along a switch", function()
  it("is given up", function()
    local model = polydde.model {
      states = 1,
      history = { 1 },
      rhs = function(_, y)
        return y[1] > 0 and -1 or 1
      end,
      tspan = { 0, 1.5 },
    }
    assert.equal("sliding", failure(model, { at = 2 }).code)
  end)
end)
