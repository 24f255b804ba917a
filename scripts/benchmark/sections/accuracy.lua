-- What `accuracy` costs and gives, against one solve at the default tolerances.
local measure = require "benchmark.measure"
local problems = require "benchmark.problems"
local reference = require "spec.support.reference"
local report = require "benchmark.report"

local BATCHES = 5

---@param model table
---@param options table
---@return number
local function cost(model, options)
  local plain = { tspan = options.tspan, at = options.at }
  local function seconds(given)
    return measure.seconds(function()
      model:solve(given)
    end, BATCHES)
  end
  return seconds(options) / seconds(plain)
end

---@return string
return function()
  local results =
    report.table("Problem", "accuracy", "Estimate", "True error", "Solves", "Time over one solve")
  for _, accuracy in ipairs { 1e-4, 1e-7 } do
    for _, problem in ipairs(problems.all) do
      local options = { accuracy = accuracy, at = problem.expected.t }
      local solution = problem.model:solve(options)
      results:row(
        problem.name,
        report.small(accuracy),
        report.small(solution.stats.error),
        report.small(reference.error(problem.expected, solution:sample())),
        solution.stats.solves,
        report.number(cost(problem.model, options))
      )
    end
  end
  local model, options =
    problems.mackey_glass.model, { accuracy = 1e-4, tspan = { 0, 1e6 }, at = 2 }
  local stats = model:solve(options).stats
  local holds = ("holds to t = %.0f"):format(stats.reliable_until)
  local time = report.number(cost(model, options))
  results:row("Mackey-Glass to t = 1e6", report.small(1e-4), holds, "", stats.solves, time)
  return results:text()
end
