-- A diagram in characters, for the terminal.
local chart = require "polydde.cli.chart"
local picture = require "polydde.bifurcation.picture"
local summary = require "polydde.cli.summary"
local text = require "polydde.output.text"
local wording = require "polydde.bifurcation.wording"

local HEIGHT = 14
local GAP = 0 / 0
local DASH = 2.5 -- In characters, as is the space between dashes.
local PARTS = 4 -- Of a character, into which a line is cut.

---@class polydde.Canvas
---@field x number[] From 0 to the width, in characters.
---@field y number[]
---@field least number
---@field greatest number

---@param canvas polydde.Canvas
---@param xs number[] In characters.
---@param ys number[]
---@param dashed boolean
local function add_curve(canvas, xs, ys, dashed)
  local row_height, travelled = (canvas.greatest - canvas.least) / HEIGHT, 0
  for i = 2, #xs do
    local across, up = xs[i] - xs[i - 1], ys[i] - ys[i - 1]
    local rows = row_height > 0 and math.abs(up) / row_height or 0
    local length = math.abs(across) + 2 * (rows < HEIGHT and rows or HEIGHT)
    local parts = math.max(math.ceil(PARTS * length), 1)
    for part = 0, parts do
      local y, along = ys[i - 1] + up * part / parts, travelled + length * part / parts
      local shown = y >= canvas.least and y <= canvas.greatest
      shown = shown and not (dashed and along // DASH % 2 == 1)
      canvas.x[#canvas.x + 1] = xs[i - 1] + across * part / parts
      canvas.y[#canvas.x] = shown and y or GAP
    end
    travelled = travelled + length
  end
  canvas.x[#canvas.x + 1], canvas.y[#canvas.x + 1] = 0, GAP
end

---@param line string
---@param column integer From 0.
---@param label string
---@return string
local function overwrite(line, column, label)
  local padded = line .. (" "):rep(column + #label)
  local before = padded:sub(1, utf8.offset(padded, column + 1) - 1)
  local covered = padded:sub(#before + 1, utf8.offset(padded, column + #label + 1) - 1)
  if (before:sub(-1) .. covered):find "%u" then
    return line
  end
  return (before .. label .. padded:sub(#before + #covered + 1)):gsub(" +$", "")
end

---@param diagram polydde.Diagram
---@param state string
---@param width integer
---@param unicode boolean
---@return string[] lines
---@return number[] values
local function draw(diagram, state, width, unicode)
  local from, to = table.unpack(diagram.range)
  local canvas = { x = { 0, width - 1 }, y = { GAP, GAP } }
  canvas.least, canvas.greatest = picture.range(diagram, state)
  for _, curve in ipairs(diagram:curves(state)) do
    local xs = {}
    for i, value in ipairs(curve.x) do
      xs[i] = (value - from) / (to - from) * (width - 1)
    end
    add_curve(canvas, xs, curve.max, not curve.stable)
    add_curve(canvas, curve.kind == "cycle" and xs or {}, curve.min, not curve.stable)
  end
  local lines, least, greatest =
    chart.lines(canvas.x, canvas.y, width, HEIGHT, unicode), chart.range(canvas.y)
  for _, point in ipairs(diagram.points) do
    local label = picture.LABELS[point.kind]
    local depth = greatest > least and (greatest - point.max[state]) / (greatest - least) or 0.5
    local row = depth == depth and math.floor(math.min(math.max(depth * HEIGHT, 0), HEIGHT - 1)) + 1
    local column = math.min(math.floor((point.value - from) / (to - from) * width), width - #label)
    lines[row or 1] = overwrite(lines[row or 1], column, label)
  end
  return lines, canvas.y
end

---@param diagram polydde.Diagram
---@param state string
---@return string
return function(diagram, state)
  local from, to = table.unpack(diagram.range)
  local left = ("%s = %s"):format(text.line(diagram.parameter), wording.number(diagram, from))
  return summary.framed(function(width, unicode)
    return draw(diagram, state, width, unicode)
  end, state, left, wording.number(diagram, to))
end
