-- A checked figure as a gnuplot script that draws to standard output.
local format = require "polydde.native.format"
local text = require "polydde.output.text"

local number = format.number

-- Okabe and Ito's colours, which colour-blind readers can tell apart, and three darker ones.
local COLORS = { "0072B2", "D55E00", "009E73", "CC79A7", "E69F00", "56B4E9", "000000" }
table.move({ "882255", "999933", "888888" }, 1, 3, #COLORS + 1, COLORS)
local POINT_TYPES = { 7, 5, 9, 13, 11, 6, 4 }
local MOST_IN_LEGEND = 20
local SAMPLE_WIDTH, WIDEST_MARGIN = 8, 45 -- Of a legend, in characters.
local PIXELS_PER_INCH = 120
-- A colour bar takes room from any margin but one in screen units. Legends this long fit beside it.
local BAR_EDGE, LONGEST_BESIDE_BAR = "0.8", 12
local MARGIN = 0.04 -- Of an axis.
local NARROW, FLAT = 1e-4, 1e-10 -- Relative spans that need more digits, and that are rounding.

local STYLES = {
  line = "lines lw 2",
  dashed = "lines lw 2 dt (8, 5)",
  steps = "steps lw 2",
  points = "points ps 0.8 pt POINT",
  dots = "points ps 0.35 pt 7",
  linepoints = "linespoints lw 2 ps 0.8 pt POINT",
  band = "filledcurves fs transparent solid 0.22 noborder",
  filled = "filledcurves closed fs solid 1 noborder",
}
local TINT = 0.2 -- The share of its colour in a filled polygon, which is opaque.

local PREAMBLE = [[
set encoding utf8
set datafile separator comma
set border lc rgb "#444444"
set tics nomirror out scale 0.6
set key Left reverse samplen 2 noenhanced
set palette defined (0 "#440154", 1 "#3B528B", 2 "#21918C", 3 "#5EC962", 4 "#FDE725")]]

---A string literal of letters and octal escapes alone, so that no quote, backtick or line end
---reaches gnuplot's parser. Digits are escaped too: they would lengthen an escape before them.
---@param label? string
---@return string
local function literal(label)
  local escaped = text.line(label or ""):gsub("[^A-Za-z ]", function(byte)
    return ("\\%03o"):format(byte:byte())
  end)
  return '"' .. escaped .. '"'
end

---gnuplot escapes an SVG's text, but passes `&#x` on as the start of a character reference and
---overlooks `]]>`. Both are spelled as references here, in a script's literals.
---@param script string
---@return string
local function escape_for_xml(script)
  for _, pair in ipairs { { "&#x", "&#x26;#x" }, { "]]>", "]]&#x3E;" } } do
    script = script:gsub(literal(pair[1]):sub(2, -2), literal(pair[2]):sub(2, -2))
  end
  return script
end

---@param kind "svg"|"png"|"pdf"
---@param rows integer
---@param columns integer
---@return string
local function terminal(kind, rows, columns)
  local width = columns == 1 and 840 or 520 * columns
  local row_height = columns > 1 and 380 or rows == 2 and 300 or 250
  local height = rows * columns == 1 and 500 or 40 + rows * row_height
  if kind == "pdf" then
    local inches = number(width / PIXELS_PER_INCH) .. "," .. number(height / PIXELS_PER_INCH)
    return ('set terminal pdfcairo size %s font "sans,13"'):format(inches)
  end
  local name = kind == "png" and 'pngcairo font "sans,11"' or 'svg font "sans-serif,14"'
  return ('set terminal %s size %d,%d background "white"'):format(name, width, height)
end

---@param curve polydde.Curve
---@param position integer
---@return string
local function curve_color(curve, position)
  local hex = COLORS[(math.tointeger(curve.color or position) - 1) % #COLORS + 1]
  if curve.style == "filled" then
    hex = hex:gsub("..", function(channel)
      return ("%02X"):format(math.floor(255 - TINT * (255 - tonumber(channel, 16))))
    end)
  end
  return ('rgb "#%s"'):format(hex)
end

---@param curve polydde.Curve
---@param position integer
---@return string
local function curve_style(curve, position)
  local color = math.tointeger(curve.color or position) - 1
  local default = #curve.x == 1 and "points" or color // #COLORS % 2 == 1 and "dashed" or "line"
  local style = STYLES[curve.style or default]:gsub("POINT", POINT_TYPES[color % #POINT_TYPES + 1])
  return ("with %s lc %s"):format(style, curve_color(curve, position))
end

---@param series polydde.Curve[]
---@return string commands That write the texts beside their points.
local function point_labels(series)
  local commands = { "unset label" }
  local command = "set label %s at %s,%s noenhanced front offset 0.6,0.6 tc %s"
  for position, curve in ipairs(series) do
    for i, label in ipairs(curve.text or {}) do
      local x, y, color = curve.x[i], curve.y[i], curve_color(curve, position)
      if x and x - x == 0 and y - y == 0 then
        commands[#commands + 1] = command:format(literal(label), number(x), number(y), color)
      end
    end
  end
  return table.concat(commands, "\n")
end

---The range of the finite values on one axis, which is empty if there are none.
---@param series polydde.Curve[]
---@param axis "x"|"y"
---@return number least
---@return number greatest
local function data_range(series, axis)
  local least, greatest = math.huge, -math.huge
  for _, curve in ipairs(series) do
    for _, values in ipairs { curve[axis], axis == "y" and curve.upper or nil } do
      for _, value in ipairs(values) do
        if value - value == 0 then
          least, greatest = math.min(least, value), math.max(greatest, value)
        end
      end
    end
  end
  return least, greatest
end

---Curves are kept off the frame, but lines run from its left side to its right.
---@param panel polydde.Panel
---@param axis "x"|"y"
---@return number[]? range Nothing where gnuplot is to choose.
local function axis_range(panel, axis)
  local given = panel[axis .. "range"]
  if given or panel.map or panel["log" .. axis] then
    return given
  end
  local least, greatest = data_range(panel.series, axis)
  local size, margin = math.max(math.abs(least), math.abs(greatest)), axis == "y" and MARGIN or 0
  for _, curve in ipairs(panel.series) do
    margin = STYLES[curve.style or "line"]:find "points" and MARGIN or margin
  end
  if greatest - least > FLAT * size then
    return { least - margin * (greatest - least), greatest + margin * (greatest - least) }
  end
  local room = size > 0 and MARGIN * size or 1
  return least <= greatest and { least - room, greatest + room } or { 0, 1 }
end

---@param panel polydde.Panel
---@param axis "x"|"y"
---@return string
local function axis_commands(panel, axis)
  local range = axis_range(panel, axis)
  local narrow = range and math.abs(range[2] - range[1]) < NARROW * math.abs(range[1])
  local commands = {
    (panel["log" .. axis] and "set" or "unset") .. " logscale AXIS",
    'set format AXIS "' .. (narrow and "%.12g" or "%h") .. '"',
    range and ("set AXISrange [%s:%s]"):format(number(range[1]), number(range[2]))
      or "set AXISrange [*:*] " .. (panel.map and "noextend" or "extend"),
    axis == "y" and "set lmargin " .. (narrow and 18 or 12) or "",
    "set AXISlabel ",
  }
  local label = literal(panel[axis .. "label"]) .. " noenhanced"
  return table.concat(commands, "\n"):gsub("AXIS", axis) .. label
end

---@param ticks? { place: number, label: string }[]
---@return string
local function tick_command(ticks)
  local items = {}
  for i, tick in ipairs(ticks or {}) do
    -- gnuplot takes the label for a format.
    items[i] = literal((tick.label:gsub("%%", "%%%%"))) .. " " .. number(tick.place)
  end
  return items[1] and ("set ytics noenhanced (%s)"):format(table.concat(items, ", "))
    or "set ytics enhanced autofreq"
end

---@param panel polydde.Panel
---@param add_data fun(rows: string): string Gives the name of a new data block.
---@return string
local function plot_command(panel, add_data)
  local parts, series, settings = {}, panel.series or {}, ""
  if panel.map then
    local rows, style, palette = require "polydde.output.heat_map"(panel)
    parts[1], settings = add_data(rows) .. " " .. style .. " notitle", palette or ""
  end
  for i, curve in ipairs(series) do
    local data = add_data(format.rows({ curve.x, curve.y, curve.upper }, 1, #curve.x, "\n", "NaN"))
    local title = #series <= MOST_IN_LEGEND and curve.label and "title " .. literal(curve.label)
    parts[#parts + 1] = ("%s using %s %s %s"):format(
      data,
      curve.upper and "1:2:3" or "1:2",
      curve_style(curve, i),
      title or "notitle"
    )
  end
  return settings .. "plot " .. table.concat(parts, ", ")
end

---@param panel polydde.Panel
---@param add_data fun(rows: string): string
---@return string
local function panel_commands(panel, add_data)
  local is_filled = false
  for _, curve in ipairs(panel.series or {}) do
    is_filled = is_filled or curve.style == "filled"
  end
  local grid = ('set grid %s lt 1 lw 0.5 lc rgb "#E2E2E2"'):format(is_filled and "front" or "back")
  return table.concat({
    ("set title %s noenhanced"):format(literal(panel.title)),
    tick_command(panel.yticks),
    axis_commands(panel, "x"),
    axis_commands(panel, "y"),
    ("set cblabel %s noenhanced"):format(literal(panel.map and panel.map.label)),
    panel.map and "unset grid" or grid,
    point_labels(panel.series or {}),
    plot_command(panel, add_data),
  }, "\n")
end

---Stacked panels line up only if they leave the same room for their legends.
---@param panels polydde.Panel[]
---@return string
local function common_margin(panels)
  local longest, maps = 0, 0
  for _, panel in ipairs(panels) do
    maps = maps + (panel.map and 1 or 0)
    local series = panel.series or {}
    for _, curve in ipairs(#series <= MOST_IN_LEGEND and series or {}) do
      longest = math.max(longest, utf8.len(text.line(curve.label or "")))
    end
  end
  if maps > 0 then
    local can_share = maps < #panels and longest <= LONGEST_BESIDE_BAR
    return can_share and "set rmargin at screen " .. BAR_EDGE or ""
  end
  return "set rmargin " .. (longest > 0 and math.min(longest + SAMPLE_WIDTH, WIDEST_MARGIN) or 3)
end

---@param grid { title: string?, panels: polydde.Panel[], rows: integer, columns: integer }
---@param kind "svg"|"png"|"pdf"
---@return string script All the data come first, so that gnuplot reads them before it writes.
return function(grid, kind)
  local blocks = {}
  ---@param rows string
  ---@return string
  local function add_data(rows)
    local name = "$data" .. #blocks
    blocks[#blocks + 1] = name .. " << END\n" .. rows .. "END\n"
    return name
  end
  local commands = { PREAMBLE, terminal(kind, grid.rows, grid.columns) }
  local legend = grid.columns == 1 and "rmargin top vertical"
    or "bmargin center horizontal height 1"
  commands[#commands + 1] = "set key " .. legend
  commands[#commands + 1] = grid.columns == 1 and grid.rows > 1 and common_margin(grid.panels) or ""
  local title = grid.title and ("title %s noenhanced"):format(literal(grid.title)) or ""
  commands[#commands + 1] = ("set multiplot layout %d,%d %s"):format(grid.rows, grid.columns, title)
  for _, panel in ipairs(grid.panels) do
    commands[#commands + 1] = panel_commands(panel, add_data)
  end
  local script = table.concat(commands, "\n") .. "\nunset multiplot\n"
  return table.concat(blocks) .. (kind == "svg" and escape_for_xml(script) or script)
end
