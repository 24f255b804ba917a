-- Reads a file into a sheet, and sets aside the rows that are not data.
local Sheet = require "polydde.series.sheet"
local check = require "polydde.check"
local encoding = require "polydde.series.encoding"
local layout = require "polydde.series.layout"
local limits = require "polydde.limits"
local names = require "polydde.series.names"
local numbers = require "polydde.series.numbers"
local records = require "polydde.series.records"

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

---@param sheet polydde.series.Sheet
---@param header polydde.series.Record
local function set_headers(sheet, header)
  local seen = {}
  for index = 1, header.filled do
    -- An apostrophe keeps a name from being a formula in a spreadsheet.
    local name = header[index]:gsub("^'%s*([=+@-])", "%1")
    if seen[name] then
      sheet:fail(header.line, ('two columns are called "%s"'):format(name))
    end
    seen[name], sheet.headers[index], sheet.cells[index] = name ~= "", name, {}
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
---@param sheet polydde.series.Sheet
---@param record polydde.series.Record
---@return boolean
local function repeats_header(sheet, record)
  for index, header in ipairs(sheet.headers) do
    if (record[index] or "") ~= header then
      return false
    end
  end
  return record.filled == #sheet.headers
end

---A row such as "Total", under a first column of numbers or dates.
---@param sheet polydde.series.Sheet
---@param record polydde.series.Record
---@return boolean
local function is_summary(sheet, record)
  local label = record[1]:lower():match("^(%a+):?$")
  return summaries[label] and layout.is_value(sheet.cells[1][1] or "")
end

---Why a record under the header is not a row of data, if it is not.
---@param sheet polydde.series.Sheet
---@param record polydde.series.Record
---@return string|boolean # True where that needs no mention.
local function reason_to_skip(sheet, record)
  if record.comment then
    return not layout.is_observation(record) or "a row that is commented out was not read"
  elseif is_empty(record) then
    return true
  elseif is_text(record) then
    return "a line of text was not read"
  elseif repeats_header(sheet, record) then
    return "the header is repeated"
  elseif is_summary(sheet, record) then
    return "a row that sums up the others was not read"
  elseif #sheet.lines == 0 and is_units(record) then
    return "a row of units was not read"
  end
  return false
end

---@param sheet polydde.series.Sheet
---@param record polydde.series.Record
local function add_row(sheet, record)
  local width, row = #sheet.headers, #sheet.lines + 1
  if record.problem then
    sheet:fail(record.line, record.problem)
  elseif record.filled > width then
    local problem = "%d cells under a header of %d; quote a cell that holds the separator"
    sheet:fail(record.line, problem:format(record.filled, width))
  elseif row * width > limits.data_cells then
    sheet:fail(record.line, ("more than the limit of %d cells"):format(limits.data_cells))
  end
  sheet.lines[row] = record.line
  for index, cells in ipairs(sheet.cells) do
    cells[row] = record[index] or ""
  end
end

---A function that gathers like remarks into one warning each.
---@param sheet polydde.series.Sheet
---@return fun(line: integer, text: string)
local function remarker(sheet)
  local remarks = {}
  return function(line, text)
    local remark = remarks[text] or { line = line, slot = #sheet.warnings + 1, more = -1 }
    remarks[text], remark.more = remark, remark.more + 1
    local others = remark.more > 0 and (" (and %d more like it)"):format(remark.more) or ""
    sheet.warnings[remark.slot] = sheet:locate(remark.line, text .. others)
  end
end

---@param sheet polydde.series.Sheet
---@param text string
---@param found polydde.series.Layout
---@param header_stated boolean
local function read_rows(sheet, text, found, header_stated)
  local remark = remarker(sheet)
  for record in records.each(text, found.separator) do
    if record.line > found.header.line then
      local skip = reason_to_skip(sheet, record)
      if not skip and found.separator == " " and #record > 1 and #record < #sheet.headers then
        sheet:fail(record.line, "a cell is missing, and spaces do not show which; write NA for it")
      elseif not skip then
        add_row(sheet, record)
      end
      if type(skip) == "string" or (not skip and #record < #sheet.headers) then
        remark(record.line, skip or "the cells that a short row lacks count as missing")
      end
    elseif not (header_stated or record.comment) and layout.is_observation(record) then
      local problem =
        "data above the header on line %d; to pass over it, give the option header = %d"
      sheet:fail(record.line, problem:format(found.header.line, found.header.line))
    elseif record.line < found.header.line and layout.values_in(record) > 1 then
      remark(record.line, "numbers above the header were taken for a title")
    end
  end
end

---@param sheet polydde.series.Sheet
---@param separator string
---@return "."|","
local function find_decimal_mark(sheet, separator)
  local witnesses = {}
  for _, cells in ipairs(sheet.cells) do
    for row, cell in ipairs(cells) do
      numbers.witness(witnesses, cell, sheet.lines[row])
    end
  end
  local mark, problem, line = numbers.decimal_mark(witnesses, separator)
  return mark or sheet:fail(line, problem)
end

---@param options table
local function check_options(options)
  check.choice(options.separator or ",", "separator", { ",", ";", "\t", "|", " " })
  check.choice(options.decimal or ".", "decimal", { ".", "," })
  check.integer(options.header or 1, "header", 1, limits.file_bytes)
end

---@param path string
---@param options { separator: string?, decimal: string?, header: integer? }?
---@return polydde.series.Sheet
return function(path, options)
  options = options or {}
  check_options(options)
  local sheet = Sheet.new(path)
  local text, problem = encoding.decode(read_bytes(path))
  local found = layout.find(text or sheet:fail(nil, problem), options)
  if not found or found.header.problem then
    local needed = text:find("%S")
        and "no data: expected a header of two or more names, and rows of numbers under it"
      or "the file is empty"
    sheet:fail(found and found.header.line, found and found.header.problem or needed)
  end
  set_headers(sheet, found.header)
  read_rows(sheet, text, found, options.header ~= nil)
  sheet.decimal = options.decimal or find_decimal_mark(sheet, found.separator)
  return sheet
end
