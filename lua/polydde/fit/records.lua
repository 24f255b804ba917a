-- The rows of a fit's data, in order of time, and the reading of their cells.
local check = require "polydde.check"
local clock = require "polydde.fit.clock"
local names = require "polydde.series.names"
local nonmem = require "polydde.fit.nonmem"
local numbers = require "polydde.series.numbers"
local object = require "polydde.series.object"

---@class polydde.fit.Records
---@field contents polydde.series.Contents
---@field t number[] Ascending within each group.
---@field axis polydde.series.Axis What the times stand for.
---@field warnings string[] The fit's.
---@field rows integer[] Those that `where` keeps.
---@field wanted table<integer, true> Those that `where`, `from` and `to` keep as observations.
---@field held_out table<integer, true> Those that only `from` or `to` leaves out.
---@field numbers_of table<string, number[]> The columns that hold only numbers, by header.
---@field used table<string, true> The headers that serve some purpose.
local Records = {}
Records.__index = Records

-- In NONMEM's layout these say what kind of row it is, so `where` must not drop doses by them.
local KINDS_OF_ROW =
  { dvid = true, ytype = true, obsid = true, cmt = true, evid = true, mdv = true }
KINDS_OF_ROW["observation id"], KINDS_OF_ROW["event id"] = true, true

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

---Each warning is given once.
---@param format string
---@param ... any
function Records:warn(format, ...)
  local warning = ("%s: %s"):format(self.contents.source, (format:format(...):gsub("%c", " ")))
  for _, given in ipairs(self.warnings) do
    if given == warning then
      return
    end
  end
  table.insert(self.warnings, warning)
end

---@param rows integer[]
---@return integer[]
function Records:in_file_order(rows)
  local lines, sorted = self.contents.lines, table.move(rows, 1, #rows, 1, {})
  table.sort(sorted, function(a, b)
    return lines[a] < lines[b] or lines[a] == lines[b] and a < b
  end)
  return sorted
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
  local t, reason = self.axis.time_of(given)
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

---A date alone, as an end of the range, includes all of that day.
---@param options polydde.FitOptions
---@param observed table<integer, true>
function Records:select_range(options, observed)
  local ends, first, last = { from = -math.huge, to = math.huge }, math.huge, -math.huge
  for field, into_day in pairs { from = 0, to = LAST_MOMENT } do
    local given = options[field]
    local midnight = type(given) == "string"
      and self.axis.midnight_of
      and self.axis.midnight_of(given)
    ends[field] = midnight and midnight + into_day
      or given ~= nil and self:time(given, field)
      or ends[field]
  end
  for _, row in ipairs(self.rows) do
    local t = self.t[row]
    local set = t >= ends.from and t <= ends.to and self.wanted or self.held_out
    set[row], first, last = observed[row], math.min(first, t), math.max(last, t)
  end
  if not next(self.wanted) then
    local problem = "where, from and to leave no row; the times run from %s to %s"
    self:fail(nil, problem, check.describe(first), check.describe(last))
  end
end

---@param options polydde.FitOptions
function Records:follow_nonmem(options)
  local found, is_nonmem = nonmem.find(self, options, {})
  if is_nonmem then
    nonmem.drop_comments(self)
  end
  local is_dosed = options.doses or is_nonmem and found.amt
  if is_dosed and self.axis.has_clock and (is_nonmem or found.rate or found.dur or found.ii) then
    local group = options.group == nil and found.id
      or options.group and self:header(options.group, "group")
    clock.count_hours(self, group, options.origin)
  elseif is_dosed and self.axis.date_of then
    self:warn("dates were read as days from %s, so rates are per day", self.axis.date_of(0))
  end
end

---@param options polydde.FitOptions
---@param warnings string[] Is added to.
---@return polydde.fit.Records
function Records.new(options, warnings)
  local of_all, of_observations = {}, {}
  for name, value in pairs(check.table(options.where == nil and {} or options.where, "where")) do
    local is_kind = KINDS_OF_ROW[names.fold(check.string(name, "where: a column's name"))]
    local conditions = is_kind and of_observations or of_all
    conditions[name] = value
  end
  local contents, pending = read(options, of_all)
  local self = { contents = contents, t = contents.t, rows = {}, wanted = {}, numbers_of = {} }
  self.axis, self.held_out = contents, {}
  self.warnings = table.move(contents.warnings, 1, #contents.warnings, #warnings + 1, warnings)
  setmetatable(self, Records).used = { [contents.time_name] = true }
  for index, header in ipairs(contents.names) do
    self.numbers_of[header] = contents.values[index]
  end
  for name in pairs(of_all) do
    self.used[self:find(name) or name] = true
  end
  local kept = self:matching(pending, "where")
  for row = 1, #self.t do
    self.rows[#self.rows + 1] = kept[row] and row or nil
  end
  self:follow_nonmem(options)
  self:select_range(options, self:matching(of_observations, "where"))
  return self
end

return Records
