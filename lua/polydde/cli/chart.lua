-- Curves and heat maps drawn in characters: braille dots and shades, or ASCII without UTF-8.
local chart = {}

local BRAILLE = 0x2800
local DOT_BITS = { [0] = { [0] = 0x01, 0x02, 0x04, 0x40 }, { [0] = 0x08, 0x10, 0x20, 0x80 } }
local SHADES, ASCII_SHADES =
  { " ", "░", "▒", "▓", "█" }, { " ", ".", ":", "+", "*", "#", "@" }
local DOTS_ACROSS, DOTS_DOWN = 2, 4

---Of the finite values; NaN if there are none.
---@param values number[]
---@return number least
---@return number greatest
function chart.range(values)
  local least, greatest = math.huge, -math.huge
  for _, value in ipairs(values) do
    if value - value == 0 then
      least, greatest = math.min(least, value), math.max(greatest, value)
    end
  end
  if least > greatest then
    return math.abs(0 / 0), math.abs(0 / 0)
  end
  return least, greatest
end

---@param values number[]
---@param dots integer
---@return fun(value: number): integer # From 0 to dots - 1; the middle for a constant.
local function scale(values, dots)
  local least, greatest = chart.range(values)
  local half_span = greatest / 2 - least / 2 -- The span itself may overflow.
  return function(value)
    local fraction = half_span > 0 and (value / 2 - least / 2) / half_span or 0.5
    return math.floor(fraction * (dots - 1) + 0.5)
  end
end

---@param cells table<integer, integer>
---@param width integer
---@param x0 integer
---@param y0 integer
---@param x1 integer
---@param y1 integer
local function add_line(cells, width, x0, y0, x1, y1)
  local steps = math.max(math.abs(x1 - x0), math.abs(y1 - y0), 1)
  for step = 1, steps do
    local x = math.floor(x0 + (x1 - x0) * step / steps + 0.5)
    local y = math.floor(y0 + (y1 - y0) * step / steps + 0.5)
    local cell = y // DOTS_DOWN * width + x // DOTS_ACROSS
    cells[cell] = (cells[cell] or 0) | DOT_BITS[x % DOTS_ACROSS][y % DOTS_DOWN]
  end
end

---@param xs number[]
---@param ys number[]
---@param width integer
---@param height integer
---@return table<integer, integer> cells The dots of each character, row after row from 0.
local function trace(xs, ys, width, height)
  local across, up = scale(xs, width * DOTS_ACROSS), scale(ys, height * DOTS_DOWN)
  local cells, x0, y0 = {}, nil, nil
  for i = 1, #xs do
    local x1, y1 -- Nothing for a value that is not finite, which leaves a gap.
    if ys[i] - ys[i] == 0 then
      x1, y1 = across(xs[i]), height * DOTS_DOWN - 1 - up(ys[i])
      add_line(cells, width, x0 or x1, y0 or y1, x1, y1)
    end
    x0, y0 = x1, y1
  end
  return cells
end

---@param xs number[]
---@param ys number[]
---@param width integer
---@param height integer
---@param unicode boolean
---@return string[] lines From the top, where the greatest y is.
function chart.lines(xs, ys, width, height, unicode)
  local cells, lines = trace(xs, ys, width, height), {}
  for row = 0, height - 1 do
    local characters = {}
    for column = 0, width - 1 do
      local dots = cells[row * width + column]
      characters[column + 1] = not dots and " " or unicode and utf8.char(BRAILLE + dots) or "*"
    end
    lines[row + 1] = table.concat(characters):gsub(" +$", "")
  end
  return lines
end

---@param xs number[]
---@param rows number[][] Finite values at those x, for each line.
---@param width integer
---@param unicode boolean
---@return string[] lines
---@return string legend
function chart.shades(xs, rows, width, unicode)
  local shades, ends, at_column, lines = unicode and SHADES or ASCII_SHADES, {}, {}, {}
  for i, values in ipairs(rows) do
    ends[2 * i - 1], ends[2 * i] = chart.range(values)
  end
  local shade, across = scale(ends, #shades), scale(xs, width)
  for k, x in ipairs(xs) do
    at_column[across(x)] = at_column[across(x)] or k
  end
  for i, values in ipairs(rows) do
    local characters, k = {}, 1
    for column = 0, width - 1 do
      k = at_column[column] or k
      characters[column + 1] = shades[shade(values[k]) + 1]
    end
    lines[i] = table.concat(characters)
  end
  local least, greatest = chart.range(ends)
  return lines, ("%.4g [%s] %.4g"):format(least, table.concat(shades), greatest)
end

return chart
