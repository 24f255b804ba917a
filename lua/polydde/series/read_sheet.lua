-- Reads a file into a sheet, and sets aside the rows that are not data.
local Sheet = require "polydde.series.sheet"
local encoding = require "polydde.series.encoding"
local layout = require "polydde.series.layout"
local limits = require "polydde.limits"
local names = require "polydde.series.names"
local numbers = require "polydde.series.numbers"
local read_bytes = require "polydde.series.read_bytes"
local records = require "polydde.series.records"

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
  local first = sheet.cells[1][1] or ""
  return summaries[label] and (layout.is_value(first) or first:find "^%d+:%d%d" ~= nil)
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

---R's write.table puts each row's name first, and leaves that column out of the header. Between
---commas an unquoted number is no such name: the extra cell may come from a decimal comma.
---@param text string
---@param found polydde.series.Layout
---@return boolean
local function has_row_names(text, found)
  local seen, count, fills_last = {}, 0, false
  for record in records.each(text, found.separator) do
    if record.line > found.header.line and not record.comment then
      count = count + 1
      local name = record[1]
      local is_name = record.quoted
        or not numbers.is_number(name)
        or (found.separator ~= "," and name == tostring(count))
      if not is_name or seen[name] or #record ~= found.header.filled + 1 then
        return false
      end
      fills_last, seen[name] = fills_last or record.filled == #record, true
    end
  end
  return fills_last
end

---@param sheet polydde.series.Sheet
---@param text string
---@param found polydde.series.Layout
---@param options polydde.SeriesOptions
local function read_table(sheet, text, found, options)
  local header = found.header
  if header.problem then
    sheet:fail(header.line, header.problem)
  elseif has_row_names(text, found) then
    table.insert(header, 1, "")
    header.filled, found.wide_from = header.filled + 1, found.wide_from and found.wide_from + 1
  end
  sheet.wide_from, sheet.header_line = found.wide_from, header.line
  set_headers(sheet, header)
  read_rows(sheet, text, found, options.header ~= nil)
  if #sheet.lines == 0 then
    sheet:fail(nil, "no rows of data under the header")
  end
end

---@param path string
---@param options polydde.SeriesOptions Checked.
---@return polydde.series.Sheet # With at least one row.
return function(path, options)
  local sheet = Sheet.new(path)
  local text, problem = encoding.decode(read_bytes(path))
  if not (text and text:find "%S") then
    sheet:fail(nil, problem or "the file is empty")
  end
  local found = options.header ~= 0 and layout.find(text, options)
  if found then
    read_table(sheet, text, found, options)
  elseif (options.header or 0) > 0 then
    -- Only one column is left to read: the lines above its name are blanked.
    text = text:gsub("[^\n]*\n", "\n", options.header - 1)
  end
  local separator = found and found.separator or require "polydde.series.bare"(sheet, text, options)
  sheet.decimal = options.decimal or find_decimal_mark(sheet, separator)
  return sheet
end
