-- Reads a whole file, up to the limit of its size.
local check = require "polydde.check"
local limits = require "polydde.limits"

---@param path string
---@return string
return function(path)
  if not io then
    error(path .. ": reading a file needs Lua's io library; give the columns as a table", 0)
  end
  if path:find("\0", 1, true) then
    check.expected("series", "a file's name", path)
  end
  local file <close>, problem = io.open(path, "rb")
  if not file then
    error("cannot open " .. problem, 0)
  end
  local chunks, size = {}, 0
  local chunk, failure = file:read(1 << 16)
  -- A pipe has no length, so the count goes on as it is read.
  local position = file:seek()
  local length = position and file:seek("end") or 0
  file:seek("set", position)
  while chunk do
    chunks[#chunks + 1], size = chunk, size + #chunk
    if math.max(size, length) > limits.file_bytes then
      error(("%s: larger than the limit of %d MiB"):format(path, limits.file_bytes >> 20), 0)
    end
    chunk, failure = file:read(1 << 16)
  end
  return failure and error(("cannot read %s: %s"):format(path, failure), 0) or table.concat(chunks)
end
