-- The textbook picture of a diagram: stable branches solid, unstable ones dashed, a cycle by its
-- extremes, labelled points, and the period below.
local check = require "polydde.check"

local picture = {}

local GAP = 0 / 0
local MOST_PANELS = 3 -- Of states, unless they are named.
local COLORS = { equilibrium = 1, cycle = 2, point = 7 }
local MARGIN = 0.07
local LOG_PERIODS = 30 -- The ratio of periods from which their axis is logarithmic.

-- Parts of a panel: the room for a letter and a line, and between two labels that are the same.
local LETTER, LINE, SAME_LABEL = 0.025, 0.08, 0.07

-- A branch that runs off to infinity is drawn this many times as far as the rest of the diagram.
local OVERHANG = 1

picture.LABELS =
  { fold = "F", branch = "BP", hopf = "H", doubling = "PD", torus = "T", cycle_fold = "FC" }

---The values of a state that are worth showing.
---@param diagram polydde.Diagram
---@param state string
---@return number least
---@return number greatest
function picture.range(diagram, state)
  local whole, core = { math.huge, -math.huge }, { math.huge, -math.huge }
  for _, branch in ipairs(diagram.branches) do
    local runs_off = branch.ends[1].reason == "unbounded" or branch.ends[2].reason == "unbounded"
    for i, sample in ipairs(branch) do
      local beside = branch[i - 1] or branch[i + 1] or sample
      local advance = math.abs(sample.value - beside.value) / (diagram.range[2] - diagram.range[1])
      local matters = sample.point
        or (sample.stable or sample.period) and (not runs_off or advance > 0.005)
      for _, range in ipairs { whole, matters and core or nil } do
        range[1] = sample.min[state] < range[1] and sample.min[state] or range[1]
        range[2] = sample.max[state] > range[2] and sample.max[state] or range[2]
      end
    end
  end
  if core[1] > core[2] then
    return table.unpack(whole[1] <= whole[2] and whole or { 0, 0 })
  end
  local room = core[2] > core[1] and core[2] - core[1] or math.max(math.abs(core[1]), 1)
  return math.max(whole[1], core[1] - OVERHANG * room),
    math.min(whole[2], core[2] + OVERHANG * room)
end

---One curve for each kind and stability, with gaps between its pieces.
---@param curves table[] From diagram:curves.
---@param fields string[] Of each piece, to draw.
---@return polydde.Curve[]
local function lines(curves, fields)
  local series = {}
  for _, kind in ipairs { "equilibrium", "cycle" } do
    for _, stable in ipairs { true, false } do
      local line = { x = {}, y = {}, color = COLORS[kind], style = stable and "line" or "dashed" }
      line.label = (stable and "stable " or "unstable ") .. kind
      for _, curve in ipairs(curves) do
        for _, field in ipairs(curve.kind == kind and curve.stable == stable and fields or {}) do
          if curve[field][1] and (kind == "cycle" or field == "max") then
            table.move(curve.x, 1, #curve.x, #line.x + 1, line.x)
            table.move(curve[field], 1, #curve.x, #line.y + 1, line.y)
            line.x[#line.x + 1], line.y[#line.y + 1] = curve.x[#curve.x], GAP
          end
        end
      end
      series[#series + 1] = line.x[1] and line or nil
    end
  end
  return series
end

---Points too close to be told apart share one label. Those beside a stable solution come first.
---@param diagram polydde.Diagram
---@param height fun(point: polydde.Point): number?
---@param span number Of the vertical axis.
---@return polydde.Curve?
local function marks(diagram, height, span)
  local curve = { x = {}, y = {}, text = {}, style = "points", color = COLORS.point }
  local width, labelled = diagram.range[2] - diagram.range[1], {}
  for _, stable in ipairs { true, false } do
    for _, point in ipairs(diagram.points) do
      local y, text = height(point), picture.LABELS[point.kind] .. (point.located and "" or "?")
      if y and (point.unstable == 0) == stable then
        for _, other in ipairs(labelled) do
          local across = math.abs(point.value - other.x) / width
          local room = other.text == text and SAME_LABEL or LETTER * (#text + #other.text) / 2
          local near = across < room and math.abs(y - other.y) < LINE * span
          text = near and other.text ~= "" and "" or text
        end
        labelled[#labelled + 1] = { x = point.value, y = y, text = text }
        curve.x[#labelled], curve.y[#labelled], curve.text[#labelled] = point.value, y, text
      end
    end
  end
  return curve.x[1] and curve or nil
end

---@param diagram polydde.Diagram
---@param state string
---@return polydde.Panel
local function state_panel(diagram, state)
  local series, least, greatest =
    lines(diagram:curves(state), { "min", "max" }), picture.range(diagram, state)
  local span = greatest - least
  span = span > 1e-9 * math.abs(greatest) and span or math.max(math.abs(greatest), 1)
  series[#series + 1] = marks(diagram, function(point)
    return point.max[state]
  end, span)
  if not series[1] then
    local sample = diagram.branches[1][1]
    series[1] = { x = { sample.value }, y = { sample.max[state] }, style = "points" }
  end
  local yrange = { least - MARGIN * span, greatest + 2 * MARGIN * span }
  return { series = series, ylabel = state, yrange = yrange }
end

---@param diagram polydde.Diagram
---@return polydde.Panel?
local function period_panel(diagram)
  local series, least, greatest = lines(diagram:curves(), { "period" }), math.huge, 0
  for _, line in ipairs(series) do
    for _, period in ipairs(line.y) do
      least, greatest = period < least and period or least, period > greatest and period or greatest
    end
  end
  if not series[1] then
    return nil
  end
  local logy, span = greatest > LOG_PERIODS * least, math.max(greatest - least, 0.01 * greatest)
  series[#series + 1] = marks(diagram, function(point)
    return point.period and point.period >= 0.99 * least and point.period or nil
  end, logy and 0 or span)
  local yrange = logy and { least / 1.5, 1.5 * greatest }
    or { math.max(least - MARGIN * span, 0), greatest + 2 * MARGIN * span }
  return { series = series, ylabel = "period", logy = logy, yrange = yrange }
end

---@param diagram polydde.Diagram
---@param names? string[]
---@return string[]
function picture.states(diagram, names)
  if names == nil then
    return table.move(diagram.states, 1, math.min(#diagram.states, MOST_PANELS), 1, {})
  end
  for _, name in ipairs(check.list(names, "states")) do
    check.choice(name, "states", diagram.states)
  end
  return names[1] and names or check.expected("states", "one or more names", names)
end

---@param diagram polydde.Diagram
---@param options { states: string[]?, title: string? }
---@return polydde.Figure
function picture.figure(diagram, options)
  if not diagram.branches[1] then
    check.fail "plot: the diagram has no branches"
  end
  local panels = {}
  for i, state in ipairs(picture.states(diagram, options.states)) do
    panels[i] = state_panel(diagram, state)
  end
  panels[#panels + 1] = period_panel(diagram)
  for i, panel in ipairs(panels) do
    for _, curve in ipairs(i > 1 and panel.series or {}) do
      curve.label = nil
    end
    panel.xlabel, panel.xrange = diagram.parameter, diagram.range
  end
  return { title = options.title or diagram.model.name, panels = panels }
end

return picture
