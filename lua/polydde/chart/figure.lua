-- A stability chart as a figure: the stable region shaded, and the curves coloured by kind.

local KINDS = {
  { "hopf", "Hopf", 1 },
  { "fold", "fold", 2 },
  { "branch", "branch point", 2 },
  { "doubling", "period doubling", 4 },
  { "torus", "torus", 1 },
  { "essential", "essential spectrum", 7 },
}
local STABLE_COLOR = 3

---@param chart polydde.Chart
---@param series polydde.Curve
---@param points table<string, number>[]
local function append(chart, series, points)
  for _, point in ipairs(points) do
    table.insert(series.x, point[chart.axes[1].name])
    table.insert(series.y, point[chart.axes[2].name])
  end
end

---One polygon, which goes out to each loop and back by the same line. Holes then stay empty.
---@param chart polydde.Chart
---@return polydde.Curve
local function shading(chart)
  local label = chart.neutral and "stable or neutral" or "stable"
  local series = { x = {}, y = {}, style = "filled", color = STABLE_COLOR, label = label }
  for _, region in ipairs(chart.regions) do
    append(chart, series, region)
    append(chart, series, { region[1], chart.regions[1][1] })
  end
  return series
end

---@param chart polydde.Chart
---@param title? string
---@return polydde.Figure
return function(chart, title)
  local across, up = chart.axes[1], chart.axes[2]
  local nothing =
    { x = { across.from }, y = { up.from }, style = "line", label = "no stable region found" }
  local series = { chart.regions[1] and shading(chart) or nothing }
  local gap = { { [across.name] = 0 / 0, [up.name] = 0 / 0 } }
  for _, kind in ipairs(KINDS) do
    local lines = { x = {}, y = {}, style = "line", label = kind[2], color = kind[3] }
    for _, curve in ipairs(chart.curves) do
      if curve.kind == kind[1] then
        append(chart, lines, curve.points)
        append(chart, lines, gap)
      end
    end
    series[#series + 1] = lines.x[1] and lines or nil
  end
  return {
    title = title,
    xlabel = across.name,
    ylabel = up.name,
    xrange = { across.from, across.to },
    yrange = { up.from, up.to },
    logx = across.log,
    logy = up.log,
    series = series,
  }
end
