-- A progress bar on standard error, for work that lasts long enough to need one.
local console = require "polydde.cli.console"

---@class polydde.Progress Closing it erases it.
---@field package clock fun(): number
---@field package started number
---@field package due number
---@field package shown? boolean
local Progress = {}
Progress.__index = Progress

local FIRST_SECONDS, EVERY_SECONDS = 0.5, 0.1
local BAR_WIDTH = 24
Progress.EVERY_SECONDS = EVERY_SECONDS

---@return polydde.Progress? progress Nothing unless standard error is a terminal.
function Progress.start()
  if not console.width(console.STDERR) then
    return nil
  end
  local clock = require("polydde.native.process").clock
  return setmetatable({ clock = clock, started = clock(), due = clock() + FIRST_SECONDS }, Progress)
end

---@param seconds number
---@return string
local function duration(seconds)
  if seconds < 100 then
    return ("%.0f s"):format(seconds)
  end
  return seconds < 6000 and ("%.0f min"):format(seconds / 60) or ("%.3g h"):format(seconds / 3600)
end

---Shows a line at once, in place of the bar.
---@param line string
function Progress:say(line)
  self.shown = true
  io.stderr:write("\r" .. line:sub(1, (console.width(console.STDERR) or 80) - 1) .. "\27[K")
end

---@param fraction number Of the work, done.
---@param format string With the arguments after it, says where the work is.
---@param ... any
function Progress:update(fraction, format, ...)
  local now = self.clock()
  if now < self.due then
    return
  end
  self.due = now + EVERY_SECONDS
  local filled = math.floor(fraction * BAR_WIDTH)
  local bar = ("#"):rep(filled) .. ("."):rep(BAR_WIDTH - filled)
  local line = ("[%s] %3d%%  %s"):format(bar, math.floor(100 * fraction), format:format(...))
  if fraction > 0 then
    line = ("%s, %s left"):format(line, duration((now - self.started) * (1 / fraction - 1)))
  end
  self:say(line)
end

---The work starts over, and so does the estimate of the time that is left.
function Progress:restart()
  self.started = self.clock()
end

---Makes room for other output; the next update draws the bar again.
function Progress:erase()
  if self.shown then
    io.stderr:write "\r\27[K"
    self.shown = false
  end
end
Progress.__close = Progress.erase

return Progress
