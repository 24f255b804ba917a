-- Figures, drawn by gnuplot. It never sees the file's name, and no text reaches a shell.
local check = require "polydde.check"
local file = require "polydde.output.file"
local process = require "polydde.native.process"

---@class polydde.Plotter
---@field warn? fun(warnings: string[]) Shows them; the command sets it.
local plot = {}

---@param ... string Its arguments.
---@return userdata
local function start_gnuplot(...)
  local gnuplot, reason, errno = process.spawn("gnuplot", ...)
  if errno == process.NOT_FOUND then
    check.fail "pictures need gnuplot, which was not found: on Debian, `apt install gnuplot-nox`"
  end
  return gnuplot or check.fail("cannot start gnuplot: %s", reason)
end

---@param script string
---@return string picture
local function draw(script)
  -- gnuplot reads its standard input a byte at a time, but a command's output in blocks.
  local gnuplot <close> = start_gnuplot("--default-settings", "< command -p cat")
  gnuplot:send(script)
  gnuplot:end_input()
  local pieces = {}
  for piece in gnuplot.receive, gnuplot do
    pieces[#pieces + 1] = piece
  end
  local how, code, errors = gnuplot:finish()
  if code ~= 0 or #pieces == 0 then
    local reason = errors:match ".*line %d+: ([^\n]*)" or errors:match "[^\n]+"
    check.fail("gnuplot could not draw the figure: %s", reason or how .. " " .. code)
  end
  return table.concat(pieces)
end

---Raises now the error that drawing to the path would raise after the work is done.
---@param path string
function plot.check_ready(path)
  file.picture_format(path)
  file.check_writable(path)
  local _ <close> = start_gnuplot "--version"
end

---Draws a figure as SVG, PNG or PDF, by the path's extension.
---@param path string
---@param figure polydde.Figure
---@return string[] warnings
function plot.figure(path, figure)
  local kind = file.picture_format(path)
  local grid = require "polydde.output.figure"(figure)
  file.replace(path, draw(require "polydde.output.gnuplot"(grid, kind)))
  -- An SVG holds its text as text, for the viewer's fonts.
  local missing = kind ~= "svg" and require "polydde.output.fonts"(grid)
  local warnings = { missing and path .. ": " .. missing or nil }
  if plot.warn then
    plot.warn(warnings)
  end
  return warnings
end

return plot
