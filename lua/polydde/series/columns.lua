-- Reads a file into named columns of cells, in the file's order, and those into numbers.

local check = require "polydde.check"
local encoding = require "polydde.series.encoding"
local layout = require "polydde.series.layout"
local limits = require "polydde.limits"
local names = require "polydde.series.names"
local numbers = require "polydde.series.numbers"
local records = require "polydde.series.records"

local columns = { options = { "separator", "decimal", "header" } }

---@class polydde.series.Table
---@field source string
---@field headers string[] Empty where the file gives no name.
---@field cells string[][] By column, then row.
---@field lines integer[] Of each row.
---@field decimal "."|","
---@field warnings string[]
local Table = {}
Table.__index = Table

---@param line integer?
---@param text string
---@return string
function Table:locate(line, text)
  local message = line and ("%s:%d: %s"):format(self.source, line, text)
    or self.source .. ": " .. text
  -- A file's cells must not flood or steer the terminal.
  message = message:gsub("[\0-\31\127]", " ")
  return #message > 600 and message:sub(1, utf8.offset(message, 0, 600) - 1) .. "..." or message
end

---@param line integer?
---@param text string
function Table:fail(line, text)
  error(self:locate(line, text), 0)
end

---@param line integer?
---@param text string
function Table:warn(line, text)
  self.warnings[#self.warnings + 1] = self:locate(line, text)
end

---@param index integer
---@return number[] values NaN where missing or unreadable.
---@return string? problem With the first unreadable cell.
---@return boolean? is_text Whether most cells are unreadable.
function Table:numbers(index)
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
function Table:is_blank(index)
  return table.concat(self.cells[index]) == ""
end

---@param name string
---@return integer
function Table:index_of(name)
  return names.match({ name }, self.headers)[name]
    or self:fail(nil, check.unknown("column", name, self.headers))
end

---@param name string
---@return number[] # NaN where missing.
function Table:column(name)
  local values, problem = self:numbers(self:index_of(name))
  return problem and error(problem, 0) or values
end

---@param path string
---@return string
local function read_bytes(path)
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

---@param self polydde.series.Table
---@param header polydde.series.Record
local function set_headers(self, header)
  local seen = {}
  for index = 1, header.filled do
    -- An apostrophe keeps a name from being a formula in a spreadsheet.
    local name = header[index]:gsub("^'%s*([=+@-])", "%1")
    if seen[name] then
      self:fail(header.line, ('two columns are called "%s"'):format(name))
    end
    seen[name], self.headers[index], self.cells[index] = name ~= "", name, {}
  end
end

local summaries = { total = true, totals = true, sum = true, mean = true, average = true }

---@param record polydde.series.Record
---@return boolean
local function is_units(record)
  local found = false
  for _, cell in ipairs(record) do
    found = found or names.is_unit(cell) or names.time_rank(cell) > 0
  end
  return found and layout.values_in(record) == 0
end

---@param record polydde.series.Record
---@return boolean
local function is_empty(record)
  for position = 1, record.filled do
    if not numbers.is_missing(record[position]) then
      return false
    end
  end
  return true
end

---@param record polydde.series.Record
---@return boolean
local function is_text(record)
  local wordy = record[1]:find("^%a%a+%p? ") or not record[1]:find("%d")
  return record.filled == 1 and wordy and layout.values_in(record) == 0
end

---As in files that were joined end to end.
---@param self polydde.series.Table
---@param record polydde.series.Record
---@return boolean
local function repeats_header(self, record)
  for index, header in ipairs(self.headers) do
    if (record[index] or "") ~= header then
      return false
    end
  end
  return record.filled == #self.headers
end

---A row such as "Total", under a first column of numbers or dates.
---@param self polydde.series.Table
---@param record polydde.series.Record
---@return boolean
local function is_summary(self, record)
  local label = record[1]:lower():match("^(%a+):?$")
  return summaries[label] and layout.is_value(self.cells[1][1] or "")
end

---Why a record under the header is not a row of data, if it is not.
---@param self polydde.series.Table
---@param record polydde.series.Record
---@return string|boolean # True where that needs no mention.
local function reason_to_skip(self, record)
  if record.comment then
    return not layout.is_observation(record) or "a row that is commented out was not read"
  elseif is_empty(record) then
    return true
  elseif is_text(record) then
    return "a line of text was not read"
  elseif repeats_header(self, record) then
    return "the header is repeated"
  elseif is_summary(self, record) then
    return "a row that sums up the others was not read"
  elseif #self.lines == 0 and is_units(record) then
    return "a row of units was not read"
  end
  return false
end

---@param self polydde.series.Table
---@param record polydde.series.Record
local function add_row(self, record)
  local width, row = #self.headers, #self.lines + 1
  if record.problem then
    self:fail(record.line, record.problem)
  elseif record.filled > width then
    local problem = "%d cells under a header of %d; quote a cell that holds the separator"
    self:fail(record.line, problem:format(record.filled, width))
  elseif row * width > limits.data_cells then
    self:fail(record.line, ("more than the limit of %d cells"):format(limits.data_cells))
  end
  self.lines[row] = record.line
  for index, cells in ipairs(self.cells) do
    cells[row] = record[index] or ""
  end
end

---A function that gathers like remarks into one warning each.
---@param self polydde.series.Table
---@return fun(line: integer, text: string)
local function remarker(self)
  local remarks = {}
  return function(line, text)
    local remark = remarks[text] or { line = line, slot = #self.warnings + 1, more = -1 }
    remarks[text], remark.more = remark, remark.more + 1
    local others = remark.more > 0 and (" (and %d more like it)"):format(remark.more) or ""
    self.warnings[remark.slot] = self:locate(remark.line, text .. others)
  end
end

---@param self polydde.series.Table
---@param text string
---@param found polydde.series.Layout
---@param header_stated boolean
local function read_rows(self, text, found, header_stated)
  local remark = remarker(self)
  for record in records.each(text, found.separator) do
    if record.line > found.header.line then
      local skip = reason_to_skip(self, record)
      if not skip and found.separator == " " and #record > 1 and #record < #self.headers then
        self:fail(record.line, "a cell is missing, and spaces do not show which; write NA for it")
      elseif not skip then
        add_row(self, record)
      end
      if type(skip) == "string" or (not skip and #record < #self.headers) then
        remark(record.line, skip or "the cells that a short row lacks count as missing")
      end
    elseif not (header_stated or record.comment) and layout.is_observation(record) then
      local problem =
        "data above the header on line %d; to pass over it, give the option header = %d"
      self:fail(record.line, problem:format(found.header.line, found.header.line))
    elseif record.line < found.header.line and layout.values_in(record) > 1 then
      remark(record.line, "numbers above the header were taken for a title")
    end
  end
end

---@param self polydde.series.Table
---@param separator string
---@return "."|","
local function find_decimal_mark(self, separator)
  local witnesses = {}
  for _, cells in ipairs(self.cells) do
    for row, cell in ipairs(cells) do
      numbers.witness(witnesses, cell, self.lines[row])
    end
  end
  local mark, problem, line = numbers.decimal_mark(witnesses, separator)
  return mark or self:fail(line, problem)
end

---@param options table
local function check_options(options)
  check.choice(options.separator or ",", "separator", { ",", ";", "\t", "|", " " })
  check.choice(options.decimal or ".", "decimal", { ".", "," })
  check.integer(options.header or 1, "header", 1, limits.file_bytes)
end

---@param path string
---@param options { separator: string?, decimal: string?, header: integer? }?
---@return polydde.series.Table
function columns.read(path, options)
  options = options or {}
  check_options(options)
  local self =
    setmetatable({ source = path, headers = {}, cells = {}, lines = {}, warnings = {} }, Table)
  local text, problem = encoding.decode(read_bytes(path))
  local found = layout.find(text or self:fail(nil, problem), options)
  if not found or found.header.problem then
    local needed = text:find("%S")
        and "no data: expected a header of two or more names," .. " and rows of numbers under it"
      or "the file is empty"
    self:fail(found and found.header.line, found and found.header.problem or needed)
  end
  set_headers(self, found.header)
  read_rows(self, text, found, options.header ~= nil)
  self.decimal = options.decimal or find_decimal_mark(self, found.separator)
  return self
end

return columns
