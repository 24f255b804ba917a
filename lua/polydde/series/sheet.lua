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
  return values,
    self:locate(self.lines[first], problem:format(self.headers[index], cells[first])),
    balance < 0
end

---@param index integer
---@return boolean
function Sheet:is_blank(index)
  return table.concat(self.cells[index]) == ""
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
