-- The work-precision figure: the least time in which each solver reaches each true error.
local desolve = require "benchmark.desolve"
local measure = require "benchmark.measure"
local polydde = require "polydde"
local problems = require "benchmark.problems"

local GREATEST_ERROR, LEAST_ERROR = 1e-2, 1e-9

--- Keeps the trials that no other beats in both time and error.
---@param trials { assured: number, seconds: number }[]
---@param label string
---@return table series
local function frontier(trials, label)
  local by_time = table.move(trials, 1, #trials, 1, {})
  table.sort(by_time, function(a, b)
    return a.seconds < b.seconds
  end)
  local series, best = { x = {}, y = {}, label = label, style = "linepoints" }, GREATEST_ERROR
  for _, trial in ipairs(by_time) do
    if trial.assured < best and best > LEAST_ERROR then
      best = trial.assured
      table.insert(series.x, trial.assured)
      table.insert(series.y, trial.seconds * 1e3)
    end
  end
  return series
end

---@param problem benchmark.Problem
---@param compile boolean
---@return { assured: number, seconds: number }[]
local function timed_trials(problem, compile)
  local trials = {}
  for _, trial in ipairs(measure.ladder(problem, LEAST_ERROR)) do
    if trial.assured < GREATEST_ERROR then
      trial.options.compile = compile
      local seconds = measure.solve_seconds(problem.model, trial.options, 2)
      trials[#trials + 1] = { assured = trial.assured, seconds = seconds }
    end
  end
  return trials
end

---@param images string the directory for pictures
---@return string
return function(images)
  local panels = {}
  for index, problem in ipairs(problems.all) do
    panels[index] = {
      title = problem.name,
      xlabel = "true error",
      ylabel = "milliseconds",
      logx = true,
      logy = true,
      series = {
        frontier(timed_trials(problem, true), "polydde"),
        frontier(timed_trials(problem, false), "polydde, callbacks"),
        frontier(desolve(problem), "deSolve, model in C"),
      },
    }
  end
  local path = images .. "/work-precision.png"
  polydde.plot(path, { panels = panels })
  return ("![Time against true error](%s)"):format((path:gsub("^docs/", "")))
end
