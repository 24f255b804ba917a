-- Output to a file that is replaced only once the new one is complete, or to a stream.
local check = require "polydde.check"
local sink = require "polydde.native.sink"

local file = {}

---@class polydde.File Closing it without a commit leaves the old file as it was.
---@field package sink userdata
---@field package name string
local File = {}
File.__index = File

local ClosedPipe = {
  __tostring = function(failure)
    return failure.message
  end,
}

---@generic T
---@param name string
---@param result? T
---@param reason? string
---@param errno? integer
---@return T
local function checked(name, result, reason, errno)
  if result then
    return result
  end
  local message = ("cannot write %s: %s"):format(name, reason)
  if errno == sink.CLOSED_PIPE then
    error(setmetatable({ code = "closed_pipe", message = message }, ClosedPipe))
  end
  error(message, 0)
end

---@param path any
---@return string
local function check_path(path)
  if type(path) ~= "string" or path == "" or path:find "\0" then
    check.expected("path", "a file name", path)
  end
  return path
end

---@param path any
---@param formats string[]
---@param default? string For a path without an extension.
---@return string
local function format_of(path, formats, default)
  local extension = check_path(path):match "%.([^./]*)$" or default
  for _, format in ipairs(formats) do
    if extension and extension:lower() == format then
      return format
    end
  end
  return check.expected("path", "a name that ends in ." .. table.concat(formats, " or ."), path)
end

---The format that a path's extension asks for. One without, such as /dev/stdout, gets CSV.
---@param path any
---@return "csv"|"json"
function file.data_format(path)
  return format_of(path, { "csv", "json" }, "csv")
end

---@param path any
---@return "svg"|"png"|"pdf"
function file.picture_format(path)
  return format_of(path, { "svg", "png", "pdf" })
end

---@param path? string Standard output if it is left out.
---@return polydde.File
function file.open(path)
  local name = path and check_path(path) or "the standard output"
  return setmetatable({ sink = checked(name, sink.open(path)), name = name }, File)
end

---@param text string
function File:write(text)
  checked(self.name, self.sink:write(text))
end

function File:commit()
  checked(self.name, self.sink:commit())
end

---Has what is written kept, beside the old file, even if it is never committed.
---@return string? path Where it is; nothing for a stream.
function File:preserve()
  local draft = self.sink:preserve()
  self.name = draft and ("%s (the part so far is in %s)"):format(self.name, draft) or self.name
  return draft
end

function File:__close()
  self.sink:__close()
end

---Writes a whole file.
---@param path? string Standard output if it is left out.
---@param content string|fun(out: polydde.File)
function file.replace(path, content)
  local out <close> = file.open(path)
  if type(content) == "string" then
    out:write(content)
  else
    content(out)
  end
  out:commit()
end

---Raises now the error that opening the path would raise after the work is done.
---@param path string
function file.check_writable(path)
  if not sink.is_stream(check_path(path)) then
    local _ <close> = file.open(path)
  end
end

return file
