-- polydde beside deSolve, at the same true error.
local desolve = require "benchmark.desolve"
local measure = require "benchmark.measure"
local problems = require "benchmark.problems"
local report = require "benchmark.report"

---@param problem benchmark.Problem
---@param target number
---@return number? seconds
---@return string setting
local function peer_result(problem, target)
  for _, trial in ipairs(desolve(problem)) do
    if trial.target == target then
      local rtol, atol = report.small(trial.rtol), report.small(trial.rtol * trial.atol_ratio)
      local setting = "%s, rtol %s, atol %s, interpol %d"
      return trial.seconds, setting:format(trial.method, rtol, atol, trial.interpol)
    end
  end
  return nil, "none"
end

---@return string
return function()
  local results = report.table(
    "Problem",
    "Error",
    "polydde, ms",
    "deSolve, ms",
    "Ratio",
    "deSolve's best setting"
  )
  for _, target in ipairs(problems.targets) do
    for _, problem in ipairs(problems.all) do
      local theirs, setting = peer_result(problem, target)
      local trial = measure.reach(problem, target)
      local ours = trial and measure.solve_seconds(problem.model, trial.options)
      results:row(
        problem.name,
        report.small(target),
        ours and report.ms(ours) or "not reached",
        theirs and report.ms(theirs) or "not reached",
        ours and theirs and report.number(theirs / ours) or "",
        setting
      )
    end
  end
  return results:text()
end
