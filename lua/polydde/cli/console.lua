-- What the command says: results on standard output, messages on standard error.
local system = require "polydde.native.system"

local console = {}

console.STDOUT, console.STDERR = 1, 2

---@param stream integer
---@return integer? columns Nothing unless the stream is a terminal.
function console.width(stream)
  local columns = system.terminal(stream)
  return columns and (columns > 0 and columns or 80)
end

---Writes a result. A full disk is an error, and a closed pipe a quiet end.
---@param text string
function console.write(text)
  system.survive_closed_pipes()
  require("polydde.output.file").replace(nil, text)
end

---@param text string It may have several lines; other control characters are not passed on.
function console.message(text)
  io.stderr:write("polydde: " .. text:gsub("[\0-\8\11-\31\127]", "?") .. "\n")
end

---@param warnings? any[]
function console.warn(warnings)
  for _, warning in ipairs(warnings or {}) do
    console.message("warning: " .. tostring(warning))
  end
end

---Ends the command with status 2.
---@param format string
---@param ... any
function console.wrong_usage(format, ...)
  error { code = "wrong_usage", message = format:format(...) }
end

---Keeps what a model prints out of the results: `local _ <close> = console.divert()`.
---@param discard? boolean Drop it, instead of sending it to standard error.
---@return table closable
function console.divert(discard)
  local saved = system.divert_stdout(discard)
  return setmetatable({}, {
    __close = function()
      system.restore_stdout(saved)
    end,
  })
end

return console
