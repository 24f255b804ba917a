-- The picture of a solution: curves, or a heat map when there are too many states for that.
local check = require "polydde.check"

local picture = {}

picture.MOST_CURVES = 50
local MOST_PANELS = 6
local SCALES_APART = 100
local MOST_MAP_CELLS = 300 -- Along each side: about the pixels that there are.

---At most `most` items, evenly spread, with the first and the last.
---@generic T
---@param list T[]
---@param most integer
---@return T[]
function picture.thinned(list, most)
  local count, chosen = math.min(#list, most), {}
  for i = 1, count do
    chosen[i] = list[1 + (i - 1) * (#list - 1) // math.max(count - 1, 1)]
  end
  return chosen
end

---Whether one curve would flatten another if they shared an axis.
---@param curves polydde.Curve[]
---@return boolean
local function scales_differ(curves)
  local least, greatest = math.huge, 0
  for _, curve in ipairs(curves) do
    local size = 0
    for _, y in ipairs(curve.y) do
      size = math.abs(y) > size and math.abs(y) or size
    end
    least, greatest = size > 0 and math.min(least, size) or least, math.max(greatest, size)
  end
  return greatest > SCALES_APART * least
end

---@param rows polydde.Rows
---@param names string[]
---@param options polydde.PlotOptions
---@param most_panels integer
---@return polydde.Panel[]
local function curve_panels(rows, names, options, most_panels)
  local sampled = table.move(names, 1, #names, 1, {})
  sampled[#sampled + 1] = options.x
  local columns, curves, panels = rows.solution:sample(rows.times, sampled), {}, {}
  for _, name in ipairs(names) do
    if name ~= options.x then
      curves[#curves + 1] = { x = columns[options.x or "t"], y = columns[name], label = name }
    end
  end
  local apart = #curves <= most_panels and not options.logy and scales_differ(curves)
  for i = 1, apart and #curves or 1 do
    local series = apart and { curves[i] } or curves
    local ylabel = #series == 1 and series[1].label or "state"
    if #series == 1 and not options.ylabel then
      series[1].label = nil
    end
    panels[i] = {
      series = series,
      xlabel = options.xlabel or options.x or "t",
      ylabel = options.ylabel or ylabel,
      logx = options.logx,
      logy = options.logy,
    }
  end
  return panels
end

---@param sorted number[]
---@param most integer
---@return number[] # Evenly spaced times stay so, which makes the map one image.
local function every_nth(sorted, most)
  local chosen = {}
  for i = 1, #sorted, (#sorted - 1) // most + 1 do
    chosen[#chosen + 1] = sorted[i]
  end
  return chosen
end

---@param rows polydde.Rows
---@param states string[]
---@param options polydde.PlotOptions
---@return polydde.Panel
local function map_panel(rows, states, options)
  local times, places, names, z = table.move(rows.times, 1, #rows.times, 1, {}), {}, {}, {}
  table.sort(times)
  times = every_nth(times, MOST_MAP_CELLS)
  for place = 1, #states, (#states - 1) // MOST_MAP_CELLS + 1 do
    places[#places + 1], names[#names + 1] = place, states[place]
  end
  local columns = rows.solution:sample(times, names)
  for i = 1, #times do
    z[i] = {}
    for j, name in ipairs(names) do
      z[i][j] = columns[name][i]
    end
  end
  return {
    map = { x = times, y = places, z = z },
    xlabel = options.xlabel or "t",
    ylabel = options.ylabel or ("state, from %s to %s"):format(states[1], states[#states]),
    logx = options.logx,
  }
end

---@param rows polydde.Rows
---@param options polydde.PlotOptions
---@return polydde.Figure
function picture.figure(rows, options)
  local model = rows.solution.model
  local known, states, outputs = model.checked.columns, {}, {}
  local names = options.states and check.list(options.states, "states") or known
  for _, name in ipairs(names) do
    if type(name) == "string" and model.checked.states.index[name] then
      states[#states + 1] = name
    else
      outputs[#outputs + 1] = check.choice(name, "states", known)
    end
  end
  if options.x ~= nil then
    check.choice(options.x, "x", known)
  end
  local as_map = #states > picture.MOST_CURVES and not (options.x or options.logy)
  if options.map ~= nil then
    as_map = check.boolean(options.map, "map")
  end
  local title = options.title or model.name
  if not as_map then
    return { title = title, panels = curve_panels(rows, names, options, MOST_PANELS) }
  elseif options.x or not states[1] then
    check.fail "map: a heat map is of states against time, so it needs states and takes no `x`"
  end
  local below = { xlabel = options.xlabel, logx = options.logx, logy = options.logy }
  local panels = outputs[1] and curve_panels(rows, outputs, below, MOST_PANELS - 1) or {}
  table.insert(panels, 1, map_panel(rows, states, options))
  return { title = title, panels = panels }
end

return picture
