-- JSON through dkjson, with numbers that read back exactly (dkjson's own have 14 digits).
local check = require "polydde.check"
local dkjson = require "dkjson"
local format = require "polydde.native.format"
local text = require "polydde.output.text"

local json = {}

local FORMAT_VERSION = 1
local NUMBERS_PER_WRITE = 8192

local Number = {
  __tojson = function(boxed)
    return format.number(boxed[1])
  end,
}

---A copy for dkjson, with exact numbers, valid UTF-8 and sorted keys.
---@param value any
---@return any
local function prepare(value)
  if type(value) == "number" then
    return check.is_finite(value) and setmetatable({ value }, Number) or dkjson.null
  elseif type(value) == "string" then
    return text.valid(value)
  elseif type(value) ~= "table" then
    return value
  end
  local copy = {}
  for key, item in pairs(value) do
    copy[type(key) == "string" and text.valid(key) or key] = prepare(item)
  end
  return setmetatable(copy, { __jsonorder = check.names(copy) })
end

---@param value any
---@return string
function json.encode(value)
  return dkjson.encode(prepare(value))
end

---The start of a document, to be followed by more members or by "}".
---@param kind string Such as "solution".
---@param members table<string, any>
---@return string
function json.opening(kind, members)
  local lines = { ('{"format":"polydde-%s","format_version":%d'):format(kind, FORMAT_VERSION) }
  for _, name in ipairs(check.names(members)) do
    lines[#lines + 1] = json.encode(name) .. ":" .. json.encode(members[name])
  end
  return table.concat(lines, ",\n")
end

---A whole document, which names its format and version.
---@param kind string
---@param members table<string, any>
---@return string
function json.document(kind, members)
  return json.opening(kind, members) .. "}\n"
end

---@param out polydde.File
---@param numbers number[]
local function write_numbers(out, numbers)
  for first = 1, #numbers, NUMBERS_PER_WRITE do
    local last = math.min(first + NUMBERS_PER_WRITE - 1, #numbers)
    local piece = format.rows({ numbers }, first, last, ",", "null")
    out:write(last == #numbers and piece:sub(1, -2) or piece)
  end
end

---Writes an object of columns piece by piece, since they may be long.
---@param out polydde.File
---@param names string[]
---@param columns table<string, number[]>|fun(name: string, position: integer): number[]
function json.write_columns(out, names, columns)
  for i, name in ipairs(names) do
    out:write((i == 1 and "{\n" or "],\n") .. json.encode(name) .. ":[")
    write_numbers(out, type(columns) == "function" and columns(name, i) or columns[name])
  end
  out:write "]}"
end

return json
