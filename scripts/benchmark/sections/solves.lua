-- polydde's side of the comparison in detail, with the cost of calling Lua instead of compiling.
local measure = require "benchmark.measure"
local problems = require "benchmark.problems"
local report = require "benchmark.report"

---@param results benchmark.Table
---@param problem benchmark.Problem
---@param trial benchmark.Trial
local function add_row(results, problem, trial)
  local model, options, stats = problem.model, trial.options, trial.stats
  assert(stats.compiled == true, problem.name .. " was not compiled")
  local callbacks = { rtol = options.rtol, atol = options.atol, compile = false }
  results:row(
    problem.name,
    report.small(options.rtol),
    report.small(trial.error),
    stats.switches > 0 and "both kinds" or stats.integrator,
    stats.steps,
    stats.evaluations,
    report.number(measure.solve_seconds(model, callbacks) / measure.solve_seconds(model, options))
  )
end

---@return string
return function()
  local results = report.table(
    "Problem",
    "rtol",
    "True error",
    "Integrator",
    "Steps",
    "Evaluations",
    "Time as callbacks, over compiled"
  )
  for _, target in ipairs(problems.targets) do
    for _, problem in ipairs(problems.all) do
      local trial = measure.reach(problem, target)
      if trial then
        add_row(results, problem, trial)
      end
    end
  end
  return results:text()
end
