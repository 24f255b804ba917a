-- A renewal equation against its differentiated form, and fractional runs against longer ones.
local measure = require "benchmark.measure"
local polydde = require "polydde"
local report = require "benchmark.report"

local gamma = polydde.kernel.gamma

local R0, MEAN, SEED = 2.5, 5.5, 2e-5

--- New cases are R0 (1 - cases) times their own past under a gamma kernel.
---@param shape number
---@return table
local function renewal(shape)
  return polydde.model {
    states = { "cases", "new" },
    algebraic = { "new" },
    history = { cases = 0, new = SEED },
    delays = { force = { of = "new", kernel = gamma { shape = shape, mean = MEAN } } },
    rhs = function(_, y, z)
      return y.new, R0 * (1 - y.cases) * z.force - y.new
    end,
    tspan = { 0, 120 },
  }
end

--- By parts, the same integral is one of `cases` against g', a difference of two gamma densities.
---@param shape number
---@return table
local function differentiated(shape)
  local rate = shape / MEAN
  return polydde.model {
    states = { "cases" },
    history = function(t)
      return SEED * t
    end,
    delays = {
      early = { of = "cases", kernel = gamma { shape = shape - 1, rate = rate } },
      late = { of = "cases", kernel = gamma { shape = shape, rate = rate } },
    },
    rhs = function(_, y, z)
      return R0 * (1 - y.cases) * rate * (z.early - z.late)
    end,
    tspan = { 0, 120 },
  }
end

--- The cost of a true error of 1e-6 in `cases`.
---@param model table
---@param expected table<string, number[]>
---@return number seconds
---@return integer steps
local function cost(model, expected)
  local problem = { name = "renewal", model = model, expected = expected, atol_ratio = SEED }
  local trial = assert(measure.reach(problem, 1e-6), "a renewal model did not reach 1e-6")
  return measure.solve_seconds(model, trial.options), trial.stats.steps
end

--- A forced relaxation never settles, so its steps do not grow with time.
local FORCED = polydde.model {
  states = { "x" },
  order = { x = 0.6 },
  history = { x = 1 },
  rhs = function(t, y)
    return math.sin(t) - y.x
  end,
  tspan = { 0, 100 },
}

---@return string
return function()
  local results = report.table("Model", "Against", "Steps", "Steps there", "Cost ratio", "At most")
  for _, shape in ipairs { 2.5, 4, 6.9 } do
    local by_parts = differentiated(shape)
    local exact = by_parts:solve({ rtol = 1e-12, atol = 1e-17 }):sample(41)
    local expected = { t = exact.t, cases = exact.cases }
    local seconds, steps = cost(renewal(shape), expected)
    local base_seconds, base_steps = cost(by_parts, expected)
    local name = ("Renewal, gamma of shape %g"):format(shape)
    local ratio = report.number(seconds / base_seconds)
    results:row(name, "Its differentiated form", steps, base_steps, ratio, 5)
  end
  local sir = dofile "scripts/fractional_sir.lua"
  for _, case in ipairs {
    { "Fractional SIR", sir, 1e3 },
    { "Fractional, forced", FORCED, 1e2 },
    { "Fractional, forced", FORCED, 1e3 },
  } do
    local name, model, span = table.unpack(case)
    local short, long = { tspan = { 0, span } }, { tspan = { 0, 10 * span } }
    results:row(
      ("%s, to t = %g"):format(name, 10 * span),
      "A tenth of the run",
      model:solve(long).stats.steps,
      model:solve(short).stats.steps,
      report.number(measure.solve_seconds(model, long) / measure.solve_seconds(model, short)),
      15
    )
  end
  return results:text()
end
