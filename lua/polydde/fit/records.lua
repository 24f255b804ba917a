-- The rows of a fit's data, in order of time, and the reading of their cells.
local check = require "polydde.check"
local names = require "polydde.series.names"
local numbers = require "polydde.series.numbers"
local object = require "polydde.series.object"

---@class polydde.fit.Records
---@field contents polydde.series.Contents
---@field t number[]
---@field rows integer[] Those that `where` keeps.
---@field wanted table<integer, true> Those that `where`, `from` and `to` keep as observations.
---@field numbers_of table<string, number[]> The columns that hold only numbers, by header.
---@field used table<string, true> The headers that serve some purpose.
local Records = {}
Records.__index = Records

-- In NONMEM's layout these say what kind of row it is, so `where` must not drop doses by them.
local KINDS_OF_ROW = { dvid = true, ytype = true, cmt = true, evid = true, mdv = true }

local LAST_MOMENT = 1 - 1e-6 -- Of a day.

---@param name string
---@return string? header
function Records:find(name)
  return self.contents.headers[names.match({ name }, self.contents.headers)[name]]
end

---@param name any
---@param field string
---@return string header Which is then in use.
function Records:header(name, field)
  local header = self:find(check.string(name, field))
    or self:fail(nil, "%s: %s", field, check.unknown("column", name, self.contents.headers))
  self.used[header] = true
  return header
end

---@param row? integer
---@param format string
---@param ... any
function Records:fail(row, format, ...)
  local line = row and ":" .. self.contents.lines[row] or ""
  check.fail("%s%s: %s", self.contents.source, line, (format:format(...):gsub("%c", " ")))
end

---@param header string
---@param row integer
---@return string? # Nothing if it is missing.
function Records:text(header, row)
  local cell = self.contents.cells[header][row]
  return not numbers.is_missing(cell) and cell or nil
end

---@param header? string
---@param row integer
---@return number? value Nothing if it is missing or is text, or if there is no such column.
---@return string? text
function Records:cell(header, row)
  local column = self.numbers_of[header]
  if column or not header then
    return column and column[row] == column[row] and column[row] or nil
  end
  local text = self:text(header, row)
  local value = text and numbers.parse(text, self.contents.decimal)
  return value, not value and text or nil
end

---@param header? string
---@param row integer
---@return number? # Nothing if it is missing, or if there is no such column.
function Records:number(header, row)
  local value, text = self:cell(header, row)
  if text then
    local problem = "column %s has %s, which is not a finite number; write NA for a missing value"
    self:fail(row, problem, check.describe(header), check.describe(text))
  end
  return value
end

---@param where? table
---@param field string
---@return table<integer, true> # The rows that have these values.
function Records:matching(where, field)
  local sheet, set = require("polydde.series.sheet").new(self.contents.source), {}
  sheet.decimal, sheet.headers[1], sheet.cells[1] = self.contents.decimal, "", self.t
  for name in pairs(check.table(where or {}, field)) do
    local header = self:header(name, field)
    table.insert(sheet.headers, header)
    table.insert(sheet.cells, self.contents.cells[header])
  end
  for _, row in ipairs(require "polydde.series.where"(sheet, where or {})) do
    set[row] = true
  end
  return set
end

---@param given any A number, or a date or time as the file writes them.
---@param field string
---@return number
function Records:time(given, field)
  if type(given) ~= "string" then
    return check.finite(given, field)
  end
  local t, reason = self.contents.time_of(given)
  return t or check.fail("%s: %s", field, reason or check.describe(given) .. " is not a time")
end

---@param options polydde.FitOptions
---@param where table The conditions that hold for doses too.
---@return polydde.series.Contents
---@return table? where What is still to be applied.
local function read(options, where)
  local data, reading = options.data, {}
  if type(data) ~= "string" and type(data) ~= "table" then
    check.expected("data", "a series, a file's name or a table of columns", data)
  end
  for _, name in ipairs(require("polydde.series.options").file) do
    reading[name] = name ~= "where" and options[name] or nil
  end
  if not object.is(data) then
    reading.where = next(where) and where
    return require "polydde.series.contents"(data, reading)
  elseif next(reading) then
    check.fail("%s: the data are read already; give this option to polydde.series", next(reading))
  end
  return object.contents(data), where
end

---@param options polydde.FitOptions
---@return polydde.fit.Records
function Records.new(options)
  local of_all, of_observations = {}, {}
  for name, value in pairs(check.table(options.where == nil and {} or options.where, "where")) do
    local is_kind = KINDS_OF_ROW[check.string(name, "where: a column's name"):lower()]
    local conditions = is_kind and of_observations or of_all
    conditions[name] = value
  end
  local contents, pending = read(options, of_all)
  local self = { contents = contents, t = contents.t, rows = {}, wanted = {}, numbers_of = {} }
  setmetatable(self, Records).used = { [contents.time_name] = true }
  for index, header in ipairs(contents.names) do
    self.numbers_of[header] = contents.values[index]
  end
  for name in pairs(of_all) do
    self.used[self:find(name) or name] = true
  end
  local from = options.from ~= nil and self:time(options.from, "from") or -math.huge
  local to = options.to ~= nil and self:time(options.to, "to") or math.huge
  if
    contents.date_of
    and type(options.to) == "string"
    and options.to:find "^%d+[-/.]%d+[-/.]%d+$"
  then
    to = to + LAST_MOMENT -- A date alone means all of that day.
  end
  local kept, observed = self:matching(pending, "where"), self:matching(of_observations, "where")
  for row, t in ipairs(self.t) do
    self.rows[#self.rows + 1] = kept[row] and row or nil
    self.wanted[row] = kept[row] and observed[row] and t >= from and t <= to or nil
  end
  if not next(self.wanted) then
    local first, last = check.describe(self.t[1]), check.describe(self.t[#self.t])
    self:fail(nil, "where, from and to leave no row; the times run from %s to %s", first, last)
  end
  return self
end

return Records
