-- Growth with the length of the run, for two models that never settle.
local measure = require "benchmark.measure"
local problems = require "benchmark.problems"
local report = require "benchmark.report"

---@return string
return function()
  local results = report.table("Problem", "To t =", "Steps", "Time over the first")
  for _, problem in ipairs { problems.sir_ii, problems.mackey_glass } do
    local options = assert(measure.reach(problem, 1e-6)).options
    local finish, first = problem.expected.t[#problem.expected.t], nil
    for _, factor in ipairs { 1, 10, 100 } do
      options.tspan = { 0, finish * factor }
      local seconds = measure.solve_seconds(problem.model, options)
      first = first or seconds
      local steps = problem.model:solve(options).stats.steps
      results:row(problem.name, finish * factor, steps, report.number(seconds / first))
    end
  end
  return results:text()
end
