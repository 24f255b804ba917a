-- Finds the line of the user's file that an error is about.
local read_bytes = require "polydde.series.read_bytes"
local text = require "polydde.output.text"

local locate = {}

local DEEPEST_FRAME = 100
local CONTEXT_LINES, LONGEST_LINE, LONGEST_MESSAGE = 1, 200, 2000

---@class polydde.explore.Report
---@field message string
---@field file? string
---@field line? integer
---@field excerpt? { line: integer, text: string }[]

---For an error handler: where each function on the stack stands, innermost first.
---@return { source: string, currentline: integer }[]
function locate.frames()
  local frames = {}
  for level = 2, DEEPEST_FRAME do
    frames[#frames + 1] = debug.getinfo(level, "Sl")
  end
  return frames
end

---@param path string
---@return string[]
local function lines_of(path)
  local is_read, bytes = pcall(read_bytes, path)
  local lines = {}
  local source = is_read and require("polydde.series.encoding").to_utf8(bytes) or ""
  for line in source:gsub("\r\n?", "\n"):gmatch "([^\n]*)\n?" do
    lines[#lines + 1] = line
  end
  return lines
end

---Lua shortens a long path in a message, so the file's own name is looked for.
---@param message string
---@param frames table[]
---@param paths string[]
---@return string? path
---@return integer? line
local function stated_place(message, frames, paths)
  for name, line in message:gmatch "([^/\n]-):(%d+):" do
    for _, path in ipairs(paths) do
      local own = path:match "[^/]*$"
      if name:sub(-#own) == own then
        return path, tonumber(line)
      end
    end
  end
  for _, frame in ipairs(frames) do
    for _, path in ipairs(paths) do
      if frame.source == "@" .. path then
        return path, frame.currentline
      end
    end
  end
end

---A check of the model starts its message with the field, as in `history.S: expected ...`.
---@param message string
---@param lines string[]
---@return integer?
local function line_of_field(message, lines)
  local unknown = message:match 'unknown field "([%w_]+)"' or ""
  for _, field in ipairs { unknown, message:match "^[%w_]+" } do
    for number, line in ipairs(field ~= "" and lines or {}) do
      if line:gsub("%-%-.*", ""):find("%f[%w_.]" .. field .. "%s*=[^=]") then
        return number
      end
    end
  end
end

---@param failure any
---@param frames table[]
---@param paths string[] The model's file, then those that it required.
---@return polydde.explore.Report
function locate.report(failure, frames, paths)
  local message = type(failure) == "table" and rawget(failure, "message") or failure
  message = tostring(message):gsub("\nstack traceback:.*", ""):sub(1, LONGEST_MESSAGE)
  local path, line = stated_place(message, frames, paths)
  local lines = lines_of(path or paths[1])
  line = line or line_of_field(message, lines)
  if not (line and lines[line]) then
    return { message = message }
  end
  local excerpt = {}
  for number = math.max(1, line - CONTEXT_LINES), math.min(#lines, line + CONTEXT_LINES) do
    excerpt[#excerpt + 1] = { line = number, text = text.line(lines[number]:sub(1, LONGEST_LINE)) }
  end
  return { message = message, file = path or paths[1], line = line, excerpt = excerpt }
end

return locate
