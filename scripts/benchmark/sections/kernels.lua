-- The SIR model with kernels that have no exact reduction, against the beta kernel.
local measure = require "benchmark.measure"
local polydde = require "polydde"
local problems = require "benchmark.problems"
local report = require "benchmark.report"

local kernel = polydde.kernel

-- `make` stretches the lags by a factor.
local KERNELS = {
  {
    name = "beta",
    expected = problems.sir_i.expected,
    make = function(stretch)
      return kernel.beta { min = 30 * stretch, max = 150 * stretch, p = 2, q = 2 }
    end,
  },
  {
    name = "gamma, shape 2.5",
    make = function(stretch)
      return kernel.gamma { shape = 2.5, mean = 90 * stretch }
    end,
  },
  {
    name = "lognormal",
    make = function(stretch)
      return kernel.lognormal { mu = 4.4 + math.log(stretch), sigma = 0.5 }
    end,
  },
}

---@param choice table a row of KERNELS
---@return benchmark.Problem
local function sir_with(choice)
  local model = polydde.model {
    states = { "S", "I", "R" },
    params = { sigma = 0.1, theta = 0.05, stretch = 1 },
    history = { 0.99, 0.01, 0 },
    delays = function(p)
      return { { of = "I", kernel = choice.make(p.stretch) } }
    end,
    rhs = function(_, y, z, p)
      local infected, recovered, waned = p.sigma * y.S * y.I, p.theta * y.I, p.theta * z[1]
      return waned - infected, infected - recovered, recovered - waned
    end,
    tspan = { 0, 1000 },
  }
  local expected = choice.expected or model:solve({ rtol = 1e-12, atol = 1e-15 }):sample(21)
  return { name = choice.name, model = model, expected = expected, atol_ratio = 1e-3 }
end

--- Every solve gets a slightly different kernel, so that no set-up can be reused.
---@param model table
---@param options table
---@return number seconds
local function seconds_with_set_up(model, options)
  local params = { stretch = 1 }
  options.params = params
  return measure.seconds(function()
    params.stretch = params.stretch + 1e-12
    model:solve(options):sample(measure.OUTPUTS)
  end)
end

---@return string
return function()
  local results =
    report.table("Kernel", "True error", "Steps", "Time over beta's", "A run 10 times as long")
  local beta_seconds
  for _, choice in ipairs(KERNELS) do
    local problem = sir_with(choice)
    local trial = assert(measure.reach(problem, 1e-6), choice.name .. " did not reach 1e-6")
    local seconds = seconds_with_set_up(problem.model, trial.options)
    beta_seconds = beta_seconds or seconds
    trial.options.tspan = { 0, 10000 }
    results:row(
      choice.name,
      report.small(trial.error),
      trial.stats.steps,
      report.number(seconds / beta_seconds),
      report.number(seconds_with_set_up(problem.model, trial.options) / seconds)
    )
  end
  return results:text()
end
