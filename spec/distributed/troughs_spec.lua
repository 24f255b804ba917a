-- z keeps its relative accuracy far below its peak, at little cost.
local polydde = require "polydde"
local support = require "spec.distributed.support"
local kernel = polydde.kernel

local RATE = 3

--- The kernel's integral of exp(-RATE s) for s >= 0, at the time t.
local function response(k, t)
  local least, greatest = k:support()
  local last, sum = math.min(t, greatest), 0
  for i = 1, last > least and 4 or 0 do
    sum = sum
      + support.integral(function(tau)
        return k:pdf(tau) * math.exp(-RATE * (t - tau))
      end, least + (last - least) * (i - 1) / 4, least + (last - least) * i / 4)
  end
  return sum
end

--- A dose that decays. With `at`, the delays are those that the run itself saw.
local function solve_dose(k, of, size, times)
  return polydde
    .model({
      states = 1,
      history = { 0 },
      initial = { size },
      delays = { { of = of, kernel = k } },
      rhs = function(_, y)
        return -RATE * y[1]
      end,
      tspan = { 0, times[#times] },
    })
    :solve { rtol = 1e-8, atol = 1e-290, at = times }
end

describe("a kernel over a dose that washes out", function()
  local CASES = {
    { "gamma", kernel.gamma { shape = 2.5, scale = 0.5 }, { 1, 5, 12, 20, 30, 45 } },
    { "peaked gamma", kernel.gamma { shape = 80.5, mean = 8 }, { 3, 4, 8, 16, 30 } },
    { "Weibull", kernel.weibull { shape = 0.8, scale = 0.2 }, { 1, 10, 30, 50 } },
    { "lognormal", kernel.lognormal { mu = 0, sigma = 0.3 }, { 0.4, 1, 6, 15, 30 } },
    { "Pareto", kernel.pareto { min = 0.5, shape = 9 }, { 1, 10, 40 } },
    { "beta", kernel.beta { min = 1, max = 21, p = 0.5, q = 12.5 }, { 2, 19, 20.5, 25 } },
  }
  local function state(_, y)
    return y[1]
  end
  for _, case in ipairs(CASES) do
    local name, k, times = table.unpack(case)
    it("keeps the digits of z under a " .. name .. " kernel", function()
      for of, size in pairs { [1] = 1e6, [state] = 1e-18 } do
        local solution = solve_dose(k, of, size, times)
        for _, t in ipairs(times) do
          assert.near(1, solution:delays(t)[1] / (size * response(k, t)), 1e-6, "at " .. t)
        end
      end
    end)
  end
end)

describe("an `of` function", function()
  local function calls_for(of)
    local calls = 0
    local solution = polydde
      .model({
        states = 2,
        history = { 0.3, 0.7 },
        delays = {
          {
            of = function(_, y)
              calls = calls + 1
              return of(y)
            end,
            kernel = kernel.uniform { min = 1, max = 2 },
          },
        },
        rhs = function(_, y)
          return -y[1], y[1]
        end,
        tspan = { 0, 60 },
      })
      :solve { atol = 1e-290, compile = false }
    return calls / solution.stats.steps
  end

  it("that cancels down to rounding stays cheap without an atol", function()
    assert.is_true(calls_for(function(y)
      return 1 - y[2]
    end) < 1000)
    assert.is_true(calls_for(function(y)
      return y[1] + y[2] - 1
    end) < 1000)
  end)

  it("under a narrow kernel takes the steps that its state does", function()
    local function solve(of)
      return polydde
        .model({
          states = 1,
          history = { 0.5 },
          delays = { { of = of, kernel = kernel.uniform { min = 1, max = 1 + 1e-5 } } },
          rhs = function(_, y, z)
            return y[1] * (1 - z[1])
          end,
          tspan = { 0, 20 },
        })
        :solve()
    end
    local plain = solve(1)
    local fitted = solve(function(_, y)
      return y[1]
    end)
    assert.is_true(fitted.stats.steps < 1.5 * plain.stats.steps)
    assert.near(plain(20)[1], fitted(20)[1], 1e-6)
  end)
end)
