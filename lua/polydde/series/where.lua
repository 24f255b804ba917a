-- Selects a sheet's rows by the values in some of its columns.
local check = require "polydde.check"
local numbers = require "polydde.series.numbers"

local MOST_SHOWN = 8 -- Of a column's values, in a message.

---The distinct cells among some rows, in order of appearance.
---@param cells string[]
---@param rows integer[]
---@return string[]
local function distinct(cells, rows)
  local seen, list = {}, {}
  for _, row in ipairs(rows) do
    list[#list + 1] = not seen[cells[row]] and cells[row] or nil
    seen[cells[row]] = true
  end
  return list
end

---Text matches as it is spelt. Failing that it matches as a number, since a flag gives only text.
---@param present string[]
---@param wanted number|string
---@param decimal "."|","
---@return string[]
local function matching(present, wanted, decimal)
  local number, found = type(wanted) == "number" and wanted or numbers.parse(wanted, "."), {}
  for _, cell in ipairs(present) do
    if cell == wanted then
      return { cell }
    end
    found[#found + 1] = number and numbers.parse(cell, decimal) == number and cell or nil
  end
  return found
end

---@param sheet polydde.series.Sheet
---@param name string
---@param wanted any A value, or a list of them.
---@param rows integer[]
---@return integer[] rows Those among them that have such a value.
local function narrow(sheet, name, wanted, rows)
  local cells, field = sheet.cells[sheet:index_of(name)], "series: where." .. name
  local present, accepted, kept = distinct(cells, rows), {}, {}
  for _, value in ipairs(type(wanted) == "table" and wanted[1] and wanted or { wanted }) do
    if type(value) ~= "string" and not check.is_finite(value) then
      check.expected(field, "a number, a string or a list of them", value)
    end
    local found = matching(present, value, sheet.decimal)
    if not found[1] then
      local shown = table.concat(present, ", ", 1, math.min(#present, MOST_SHOWN))
      local problem = 'where: no %s has %s in column "%s", which holds %s%s'
      local among, more = #rows < #cells and "remaining row" or "row", present[MOST_SHOWN + 1]
      local value_text = check.describe(value)
      sheet:fail(nil, problem:format(among, value_text, name, shown, more and ", ..." or ""))
    end
    for _, cell in ipairs(found) do
      accepted[cell] = true
    end
  end
  for _, row in ipairs(rows) do
    kept[#kept + 1] = accepted[cells[row]] and row or nil
  end
  return kept
end

---@param sheet polydde.series.Sheet
---@param where table
---@return integer[] rows At least one.
return function(sheet, where)
  local rows = {}
  for row = 1, #sheet.cells[1] do
    rows[row] = row
  end
  for name in pairs(where) do
    check.string(name, "series: where: a column's name")
  end
  for _, name in ipairs(check.names(where)) do
    rows = narrow(sheet, name, where[name], rows)
  end
  return rows
end
