-- CSV as in RFC 4180, with line feeds. Numbers read back exactly, and text stays text.
local format = require "polydde.native.format"

local csv = {}

local CELLS_PER_WRITE = 8192

---One field. An apostrophe goes before text that a spreadsheet would take for a formula.
---@param value number|string|boolean|nil
---@return string
function csv.cell(value)
  if type(value) == "number" then
    return format.number(value)
  end
  local text = value == nil and "" or tostring(value)
  if text:find "^%s*[=+%-@]" or text:find "^[\t\r]" then
    text = "'" .. text
  end
  return text:find "[^A-Za-z0-9_.]" and '"' .. text:gsub('"', '""') .. '"' or text
end

---@param values any[]
---@param count? integer If some of the values are nil.
---@return string line With its line feed.
function csv.line(values, count)
  local cells = {}
  for i = 1, count or #values do
    cells[i] = csv.cell(values[i])
  end
  return table.concat(cells, ",") .. "\n"
end

---@param numbers number[] One that is not finite leaves its cell empty, here and below.
---@return string line With its line feed.
function csv.number_line(numbers)
  return format.rows({ numbers }, 1, #numbers, ",", ""):sub(1, -2) .. "\n"
end

---@param out polydde.File
---@param names string[]
---@param columns table<string, number[]> The first one sets the number of rows.
function csv.write_rows(out, names, columns)
  local list = {}
  for i, name in ipairs(names) do
    list[i] = columns[name]
  end
  local count, step = #list[1], CELLS_PER_WRITE // #list + 1
  for first = 1, count, step do
    out:write(format.rows(list, first, math.min(first + step - 1, count), "\n", ""))
  end
end

---Writes a header and columns of numbers.
---@param out polydde.File
---@param names string[]
---@param columns table<string, number[]>
function csv.write_columns(out, names, columns)
  out:write(csv.line(names))
  csv.write_rows(out, names, columns)
end

return csv
