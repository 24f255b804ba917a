-- What a figure is made of, and its checks.
local check = require "polydde.check"

---@class polydde.Curve
---@field x number[]
---@field y number[] NaN leaves a gap. With the style "filled", the corners of a polygon.
---@field label? string For the legend.
---@field style? "line"|"dashed"|"steps"|"points"|"dots"|"linepoints"|"band"|"filled"
---@field upper? number[] A band is shaded from y to these.
---@field text? string[] Written beside each point.
---@field color? integer A place in the palette; by default the curve's own.

---@class polydde.Map
---@field x number[]
---@field y number[]
---@field z number[][] z[i][j] is the value at x[i], y[j]. NaN leaves a gap.
---@field label? string For the colour bar.
---@field scale? "linear"|"auto" The second is logarithmic for values that span many decades.

---@class polydde.Panel
---@field title? string
---@field xlabel? string
---@field ylabel? string
---@field logx? boolean
---@field logy? boolean
---@field xrange? number[] `{ from, to }`.
---@field yrange? number[]
---@field yticks? { place: number, label: string }[] In place of the automatic ones.
---@field series? polydde.Curve[]
---@field map? polydde.Map A heat map, under the series.

---@class polydde.Figure: polydde.Panel One panel, or a title over several.
---@field panels? polydde.Panel[]
---@field columns? integer Of panels; 1.

local PANEL_FIELDS =
  { "title", "xlabel", "ylabel", "logx", "logy", "xrange", "yrange", "yticks", "series", "map" }
local STYLES = { "line", "dashed", "steps", "points", "dots", "linepoints", "band", "filled" }
local MOST_PANELS = 24

---@param owner table
---@param prefix string
---@param names string[]
---@param check_value fun(value: any, field: string)
local function check_optional(owner, prefix, names, check_value)
  for _, name in ipairs(names) do
    if owner[name] ~= nil then
      check_value(owner[name], prefix .. name)
    end
  end
end

---@param values any
---@param field string
---@param count? integer
local function check_values(values, field, count)
  for i, value in ipairs(check.list(values, field, "points")) do
    if type(value) ~= "number" then
      check.expected(("%s[%d]"):format(field, i), "a number", value)
    end
  end
  if count and #values ~= count then
    check.fail("%s: expected %d values, got %d", field, count, #values)
  end
end

---@param range any
---@param field string
local function check_range(range, field)
  check_values(check.numbers(range, field), field, 2)
  if range[1] == range[2] then
    check.fail("%s: expected two different numbers", field)
  end
end

---@param ticks any
---@param field string
local function check_ticks(ticks, field)
  for i, tick in ipairs(check.list(ticks, field)) do
    local name = ("%s[%d]"):format(field, i)
    check.finite(check.fields(tick, name, { "place", "label" }).place, name .. ".place")
    check.string(tick.label, name .. ".label")
  end
end

---@param series any
---@param field string
local function check_series(series, field)
  for i, curve in ipairs(check.list(series, field)) do
    local name = ("%s[%d]"):format(field, i)
    check.fields(curve, name, { "x", "y", "label", "style", "color", "upper", "text" })
    check_values(curve.x, name .. ".x")
    check_values(curve.y, name .. ".y", #curve.x)
    check.string(curve.label or "", name .. ".label")
    check.choice(curve.style or "line", name .. ".style", STYLES)
    check.integer(curve.color or 1, name .. ".color", 1)
    if curve.style == "band" then
      check_values(curve.upper, name .. ".upper", #curve.x)
    elseif curve.upper ~= nil then
      check.fail('%s.upper is for the style "band"', name)
    end
    for j, text in ipairs(check.list(curve.text or {}, name .. ".text")) do
      check.string(text, ("%s.text[%d]"):format(name, j))
    end
  end
end

---@param map any
---@param field string
local function check_map(map, field)
  check.fields(map, field, { "x", "y", "z", "label", "scale" })
  check.choice(map.scale or "linear", field .. ".scale", { "linear", "auto" })
  check.numbers(map.x, field .. ".x", "points")
  check.numbers(map.y, field .. ".y", "points")
  check.limit(#map.x * #map.y, field, "points")
  check.string(map.label or "", field .. ".label")
  if #check.list(map.z, field .. ".z") ~= #map.x then
    check.fail("%s.z: expected a list for each of the %d x, got %d", field, #map.x, #map.z)
  end
  for i, values in ipairs(map.z) do
    check_values(values, ("%s.z[%d]"):format(field, i), #map.y)
  end
end

---@param panel any
---@param field string
local function check_panel(panel, field)
  local prefix = field .. "."
  check.fields(panel, field, PANEL_FIELDS)
  check_optional(panel, prefix, { "title", "xlabel", "ylabel" }, check.string)
  check_optional(panel, prefix, { "logx", "logy" }, check.boolean)
  check_optional(panel, prefix, { "xrange", "yrange" }, check_range)
  check_optional(panel, prefix, { "yticks" }, check_ticks)
  check_optional(panel, prefix, { "series" }, check_series)
  check_optional(panel, prefix, { "map" }, check_map)
  if not (panel.map or panel.series and panel.series[1]) then
    check.fail("%s: nothing to draw (expected `series` or `map`)", field)
  end
end

---Checks a figure, and gives it as a grid of panels.
---@param figure any
---@return { title: string?, panels: polydde.Panel[], rows: integer, columns: integer }
return function(figure)
  if check.table(figure, "figure").panels == nil then
    check_panel(figure, "figure")
    return { panels = { figure }, rows = 1, columns = 1 }
  end
  check.fields(figure, "figure", { "title", "panels", "columns" })
  check_optional(figure, "figure.", { "title" }, check.string)
  local count = check.integer(#check.list(figure.panels, "panels"), "#panels", 1, MOST_PANELS)
  for i, panel in ipairs(figure.panels) do
    check_panel(panel, ("panels[%d]"):format(i))
  end
  local columns = math.min(check.integer(figure.columns or 1, "figure.columns", 1), count)
  local rows = (count + columns - 1) // columns
  return { title = figure.title, panels = figure.panels, rows = rows, columns = columns }
end
