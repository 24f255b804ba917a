-- Test problems with closed-form solutions, of the kinds that solvers are usually compared on.
local polydde = require "polydde"
local reference = require "spec.support.reference"

local exp, log, sin, cos, sqrt, pi = math.exp, math.log, math.sin, math.cos, math.sqrt, math.pi
local e = exp(1)

-- Each has one state, whose history is its solution.
local PROBLEMS = {
  ["a lag that grows with time: x' = x x(log x) / t"] = {
    lag = function(t, y)
      return t - log(y[1])
    end,
    rhs = function(t, y, z)
      return y[1] * z[1] / t
    end,
    exact = function(t)
      return t <= 1 and 1 or t <= e and t or t <= e * e and exp(t / e) or (e / (3 - log(t))) ^ e
    end,
    tspan = { 1, 10 },
  },
  ["a pantograph, whose lag vanishes at the start"] = {
    lag = function(t)
      return t / 2
    end,
    rhs = function(_, _, z)
      return 1 - 2 * z[1] ^ 2
    end,
    exact = sin,
    tspan = { 0, 6 },
  },
  ["a lag that vanishes in mid-run"] = {
    lag = function(t)
      return log(t) - 1 + 1 / t
    end,
    rhs = function(t, _, z)
      return 1 / t + z[1] - log(t - log(t) + 1 - 1 / t)
    end,
    exact = log,
    tspan = { 0.6, 4 },
  },
  ["a state-dependent lag that vanishes at the start"] = {
    lag = function(t, y)
      return t - y[1]
    end,
    rhs = function(t, _, z)
      return cos(t) + z[1] - sin(sin(t))
    end,
    exact = sin,
    tspan = { 0, 5 },
  },
  ["a state-dependent lag that vanishes again and again"] = {
    lag = function(_, y)
      return y[1] ^ 2
    end,
    rhs = function(t, y, z)
      return cos(t) + 0.3 * (z[1] - sin(t - y[1] ^ 2))
    end,
    exact = sin,
    tspan = { 0, 12 },
  },
  ["a past time that stays in the history"] = {
    lag = function(t, y)
      return t - y[1] + 2
    end,
    rhs = function(t, _, z)
      return cos(t) * z[1]
    end,
    exact = function(t)
      return t <= 0 and 1 or 1 + sin(t)
    end,
    tspan = { 0, 50 },
  },
  ["a past time that crosses a kink, with a singular slope"] = {
    lag = function(t, y)
      return t - y[1] + sqrt(2) - 1
    end,
    rhs = function(t, _, z)
      return z[1] / (2 * sqrt(t))
    end,
    exact = function(t)
      return t <= 1 and 1 or t <= 2 and sqrt(t) or t / 4 + 0.5 + (1 - sqrt(2) / 2) * sqrt(t)
    end,
    tspan = { 1, 5 },
  },
  ["a neutral equation with a kink at every whole time"] = {
    lag = 1,
    derivative = true,
    rhs = function(_, y, z)
      return y[1] + z[1]
    end,
    exact = function(t)
      local x = t <= 0 and 1 or exp(t)
      x = x + (t > 1 and (t - 1) * exp(t - 1) or 0)
      return x + (t > 2 and (t * t - 2 * t) / 2 * exp(t - 2) or 0)
    end,
    tspan = { 0, 3 },
  },
  ["a neutral pantograph"] = {
    lag = function(t)
      return t / 2
    end,
    derivative = true,
    rhs = function(t, y, z)
      return -y[1] + 0.5 * (z[1] + exp(-t / 2))
    end,
    exact = function(t)
      return exp(-t)
    end,
    tspan = { 0, 4 },
  },
  ["a neutral equation with a state-dependent lag that vanishes"] = {
    lag = function(t, y)
      return t - t * y[1] ^ 2
    end,
    derivative = true,
    rhs = function(t, y, z)
      return cos(t) + 0.3 * y[1] * (z[1] - cos(t * sin(t) ^ 2))
    end,
    exact = sin,
    tspan = { 0, 2.5 },
  },
  ["a neutral equation with a short lag"] = {
    lag = 0.01,
    derivative = true,
    rhs = function(t, _, z)
      return cos(t) - 0.9 * (z[1] - cos(t - 0.01))
    end,
    exact = sin,
    tspan = { 0, 5 },
  },
  ["a neutral equation with a lag of 0"] = {
    lag = 0,
    derivative = true,
    rhs = function(_, y, z)
      return -y[1] + 0.5 * z[1]
    end,
    exact = function(t)
      return exp(-2 * t)
    end,
    tspan = { 0, 2 },
  },
  ["a stiff equation with a delayed term as strong"] = {
    stiff = true,
    lag = 1.5 * pi,
    rhs = function(t, y, z)
      return -1e4 * (y[1] - sin(t)) + 5e3 * (z[1] - cos(t)) + cos(t)
    end,
    exact = sin,
    tspan = { 0, 13 },
  },
  ["a stiff equation with a state-dependent lag that vanishes"] = {
    stiff = true,
    lag = function(_, y)
      return 0.1 * y[1] ^ 2
    end,
    rhs = function(t, y, z)
      return cos(t) - 1e5 * (y[1] - sin(t)) + 5e4 * (z[1] - sin(t - 0.1 * y[1] ^ 2))
    end,
    exact = sin,
    tspan = { 0, 7 },
  },
}

local function worst_error(problem, options)
  local solution = polydde
    .model({
      states = 1,
      history = function(t)
        return problem.exact(t)
      end,
      delays = { { of = 1, lag = problem.lag, derivative = problem.derivative } },
      rhs = problem.rhs,
      tspan = problem.tspan,
    })
    :solve(options)
  local columns, worst, size = solution:sample(201), 0, 0
  for k, t in ipairs(columns.t) do
    worst = math.max(worst, reference.gap(columns.y1[k], problem.exact(t)))
    size = math.max(size, math.abs(problem.exact(t)))
  end
  return worst / size
end

for name, problem in pairs(PROBLEMS) do
  describe(name, function()
    local integrators = problem.stiff and { "auto", "radau5" } or { "auto", "dp5", "radau5" }
    for _, integrator in ipairs(integrators) do
      it("is solved to the tolerance by " .. integrator, function()
        for _, rtol in ipairs { 1e-6, 1e-10 } do
          local options = { integrator = integrator, rtol = rtol, atol = rtol / 1000 }
          assert.near(0, worst_error(problem, options), 100 * rtol)
        end
      end)
    end
  end)
end
