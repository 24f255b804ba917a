-- A file's cells as named columns, in the file's order, and those as numbers.
local check = require "polydde.check"
local names = require "polydde.series.names"
local numbers = require "polydde.series.numbers"

---@class polydde.series.Sheet
---@field source string
---@field headers string[] Empty where the file gives no name.
---@field cells string[][] By column, then row.
---@field lines integer[] Of each row.
---@field decimal "."|","
---@field warnings string[]
---@field untimed boolean? It is one column of values, without times.
---@field wide_from integer? The first of the columns that are headed by times.
---@field header_line integer?
---@field column_lines integer[]? Of each column, where it was a row in the file.
---@field unselected string[][]? The cells as they were before `keep`.
local Sheet = {}
Sheet.__index = Sheet

---@param source string The file's name.
---@return polydde.series.Sheet # With no columns yet.
function Sheet.new(source)
  return setmetatable(
    { source = source, headers = {}, cells = {}, lines = {}, warnings = {} },
    Sheet
  )
end

---@param line integer?
---@param text string
---@return string
function Sheet:locate(line, text)
  local message = line and ("%s:%d: %s"):format(self.source, line, text)
    or self.source .. ": " .. text
  -- A file's cells must not flood or steer the terminal.
  message = message:gsub("[\0-\31\127]", " ")
  return #message > 600 and message:sub(1, utf8.offset(message, 0, 600) - 1) .. "..." or message
end

---@param line integer?
---@param text string
function Sheet:fail(line, text)
  error(self:locate(line, text), 0)
end

---@param line integer?
---@param text string
function Sheet:warn(line, text)
  self.warnings[#self.warnings + 1] = self:locate(line, text)
end

---@param index integer
---@return number[] values NaN where missing or unreadable.
---@return string? problem With the first unreadable cell.
---@return boolean? is_text Whether most cells are unreadable.
function Sheet:numbers(index)
  local cells, values, balance, first = self.cells[index], {}, 0, nil
  for row, cell in ipairs(cells) do
    local value = numbers.parse(cell, self.decimal)
    if value then
      balance = balance + 1
    elseif not numbers.is_missing(cell) then
      balance, first = balance - 1, first or row
    end
    values[row] = value or 0 / 0
  end
  if not first then
    return values
  end
  local problem = 'column "%s" has "%s", which is not a finite number; write NA for a missing value'
  local line = self.column_lines and self.column_lines[index] or self.lines[first]
  return values, self:locate(line, problem:format(self.headers[index], cells[first])), balance < 0
end

---@param index integer
---@return boolean
function Sheet:is_blank(index)
  return table.concat(self.cells[index]) == ""
end

---@generic T
---@param column T[]
---@param rows integer[]
---@return T[]
function Sheet.pick(column, rows)
  local picked = {}
  for position, row in ipairs(rows) do
    picked[position] = column[row]
  end
  return picked
end

---@param rows integer[]
function Sheet:keep(rows)
  self.unselected, self.cells, self.lines = self.cells, {}, Sheet.pick(self.lines, rows)
  for index, cells in ipairs(self.unselected) do
    self.cells[index] = Sheet.pick(cells, rows)
  end
end

---@param condition fun(index: integer): any
---@return integer[]
function Sheet:columns_where(condition)
  local found = {}
  for index = 1, #self.headers do
    found[#found + 1] = condition(index) and index or nil
  end
  return found
end

---@param name string
---@return integer
function Sheet:index_of(name)
  return names.match({ name }, self.headers)[name]
    or self:fail(nil, check.unknown("column", name, self.headers))
end

---@param name string
---@return number[] # NaN where missing.
function Sheet:column(name)
  local values, problem = self:numbers(self:index_of(name))
  return problem and error(problem, 0) or values
end

return Sheet
