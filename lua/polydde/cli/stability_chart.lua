-- polydde stability --vary --vary
local Progress = require "polydde.cli.progress"
local console = require "polydde.cli.console"
local summary = require "polydde.cli.summary"

local MAP_WIDTH, MAP_HEIGHT = 64, 16
local MOST_LISTED = 12 -- Curves, and states.

---@param job polydde.StabilityJob
---@return polydde.Chart
local function analyse(job)
  local _ <close> = console.divert()
  local progress <close> = Progress.start()
  local study = job.options
  study.vary, study.axes = {}, {}
  for i, varied in ipairs(job.args.vary) do
    study.vary[varied.name], study.axes[i] = varied.value, varied.name
  end
  study.guess, study.period = next(job.guess) and job.guess, job.period
  study.resolution = job.args.resolution
  study.progress = progress
    and function(points, fraction)
      progress:update(fraction, "%d points", points)
    end
  return require "polydde.chart"(job.model, study)
end

---@param chart polydde.Chart
---@return string
local function small_map(chart)
  local across, up = chart.axes[1], chart.axes[2]
  local labels = { ("%.4g"):format(up.to), [MAP_HEIGHT // 2] = up.name }
  labels[MAP_HEIGHT] = ("%.4g"):format(up.from)
  local lines = {}
  for row = 1, MAP_HEIGHT do
    local cells = {}
    for column = 1, MAP_WIDTH do
      local x, y = (column - 0.5) / MAP_WIDTH, 1 - (row - 0.5) / MAP_HEIGHT
      cells[column] = chart:covers(x, y) and "#" or "."
    end
    lines[row] = ("%12s %s\n"):format(labels[row] or "", table.concat(cells))
  end
  local from, to = ("%.4g"):format(across.from), ("%.4g"):format(across.to)
  local room = math.max(MAP_WIDTH - #from - #to - #across.name, 2)
  local left, right = (" "):rep(room // 2), (" "):rep(room - room // 2)
  return table.concat(lines) .. ("%12s %s%s%s%s%s\n"):format("", from, left, across.name, right, to)
end

---@param chart polydde.Chart
---@return string
local function curve_table(chart)
  local across, up = chart.axes[1].name, chart.axes[2].name
  local rows = { { "kind", "from " .. across, up, "to " .. across, up } }
  for i = 1, math.min(#chart.curves, MOST_LISTED) do
    local points = chart.curves[i].points
    local first, last = points[1], points[#points]
    rows[i + 1] = { chart.curves[i].kind }
    for j, value in ipairs { first[across], first[up], last[across], last[up] } do
      rows[i + 1][j + 1] = ("%.6g"):format(value)
    end
  end
  local more = #chart.curves - MOST_LISTED
  return "Curves on which stability is lost\n"
    .. summary.table(rows)
    .. (more > 0 and ("  and %d more\n"):format(more) or "")
end

---@param chart polydde.Chart
---@param model polydde.Model
---@return string
local function conclusion(chart, model)
  local subject = "The solution"
  if chart.start then
    local values = {}
    for i = 1, math.min(#model.states, MOST_LISTED) do
      values[i] = ("%s = %.4g"):format(model.states[i], chart.start.state[i])
    end
    local format = "The equilibrium was followed from %s, where %s. It"
    subject = format:format(chart.plane:describe(chart.start.params), table.concat(values, ", "))
  end
  local stable = chart.neutral and "stable or neutral" or "stable"
  local finding = not chart.regions[1] and "has no stable region that the search could find"
    or ("is %s (#) in %.3g%% of the chart"):format(stable, 100 * chart.stable_share)
  return summary.wrapped(("%s %s."):format(subject, finding))
end

---@param job polydde.StabilityJob
return function(job)
  local chart = analyse(job)
  console.warn(chart.warnings)
  if job.args.output then
    chart:write(job.args.output)
  end
  if job.args.plot then
    chart:plot(job.args.plot)
  end
  local parts = { job.title .. "\n", small_map(chart), chart.curves[1] and curve_table(chart) }
  parts[#parts + 1] = conclusion(chart, job.model)
  console.write(table.concat(parts, "\n"))
end
