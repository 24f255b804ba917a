-- Files that have no header, or only one column or one row of values.
local layout = require "polydde.series.layout"
local limits = require "polydde.limits"
local names = require "polydde.series.names"
local numbers = require "polydde.series.numbers"
local records = require "polydde.series.records"

local SAMPLED_ROWS = 30

---@param cell string
---@return boolean
local function is_cell(cell)
  return layout.is_value(cell) or numbers.is_missing(cell)
end

---A damaged first value must not pass for the header, which would shift the times.
---@param record polydde.series.Record
---@return boolean
local function is_name(record)
  local cell = record[1]:lower()
  local is_numeral = cell:find "^[%p%d]*%d" and not cell:find "%a%a"
  local is_damaged = is_numeral or cell:find "^#" or cell:find "^%-?inf$" or cell == "infinity"
  return layout.values_in(record) == 0 and not numbers.is_missing(cell) and not is_damaged
end

---A single letter is more likely to be a name.
---@param cell string
---@return boolean
local function is_unit(cell)
  return #cell > 1 and names.is_unit(cell) or cell == "%" or cell:find "^[^ /]+/[^ ]+$" ~= nil
end

---@param text string
---@param separator string
---@param most integer
---@return polydde.series.Record[] rows From the first that has a value.
---@return polydde.series.Record? title The line above it.
local function rows_of(text, separator, most)
  local rows, title = {}, nil
  for record in records.each(text, separator) do
    if not record.comment and (rows[1] or not is_name(record)) then
      rows[#rows + 1] = record
    elseif not record.comment and not (title and record[1]:find "^[([]") then
      record.above, title = title, record
    end
    if #rows > most then
      break
    end
  end
  return rows, title
end

---The first separator that splits the rows alike, with a value in each. A tab stands for none.
---@param text string
---@param options polydde.SeriesOptions
---@return string
local function find_separator(text, options)
  local whole, title = rows_of(text, "\t", SAMPLED_ROWS)
  local is_column = title and whole[1] and #whole[1] == 1 and is_cell(whole[1][1])
  for _, separator in ipairs(is_column and {} or { "\t", ";", "|", ",", " " }) do
    local rows = separator == options.decimal and {} or rows_of(text, separator, SAMPLED_ROWS)
    local splits = rows[1] ~= nil
    for _, row in ipairs(rows) do
      splits = splits and #row > 1 and (separator ~= " " or not is_cell(table.concat(row, " ")))
    end
    if splits then
      return separator
    end
  end
  return "\t"
end

---@param sheet polydde.series.Sheet
---@param name string?
---@param cells string[]
---@param lines integer[]
local function set_column(sheet, name, cells, lines)
  sheet.headers, sheet.cells, sheet.lines = { name or "value" }, { cells }, lines
  sheet.untimed = true
end

---@param sheet polydde.series.Sheet
---@param row polydde.series.Record
local function one_row(sheet, row)
  local name, lines = not is_cell(row[1]) and row[1] or nil, {}
  local cells = table.move(row, name and 2 or 1, row.filled, 1, {})
  for position = 1, #cells do
    lines[position] = row.line
  end
  set_column(sheet, name, cells, lines)
end

---@param sheet polydde.series.Sheet
---@param rows polydde.series.Record[]
---@param title polydde.series.Record?
---@param index integer Of the values in each row.
local function one_column(sheet, rows, title, index)
  local cells, lines = {}, {}
  for position, row in ipairs(rows) do
    cells[position], lines[position] = row[index] or "", row.line
    if position > 2 and row.line - lines[position - 1] ~= lines[2] - lines[1] then
      local gap = row.line - lines[position - 1] > 1 and row.line - 1 or lines[2] - 1
      sheet:fail(gap, "a line without a value would shift the later times; write NA, or delete it")
    end
  end
  if title and title.above and is_unit(title[1]) then
    sheet:warn(title.line, "a row of units was not read")
    title = title.above
  end
  if title and title.above then
    sheet:warn(title.line, ('"%s" was taken for the name of the column'):format(title[1]))
  end
  set_column(sheet, title and title[1], cells, lines)
end

---@param sheet polydde.series.Sheet
---@param rows polydde.series.Record[]
---@param width integer
local function unnamed_columns(sheet, rows, width)
  for index = 1, width do
    sheet.headers[index], sheet.cells[index] = "V" .. index, {}
    for position, row in ipairs(rows) do
      if #row < width then
        sheet:fail(row.line, ("%d cells, where another row has %d"):format(#row, width))
      end
      sheet.cells[index][position], sheet.lines[position] = row[index], row.line
    end
  end
  sheet:warn(nil, ("it has no header, so its columns are called V1 to V%d"):format(width))
end

---Fills an empty sheet.
---@param sheet polydde.series.Sheet
---@param text string
---@param options polydde.SeriesOptions
---@return string separator
return function(sheet, text, options)
  local separator = options.separator or find_separator(text, options)
  local rows, title = rows_of(text, separator, limits.data_cells)
  local width, values = 0, 0
  for _, row in ipairs(rows) do
    width, values = math.max(width, row.filled), values + layout.values_in(row)
    if row.problem then
      sheet:fail(row.line, row.problem)
    end
  end
  -- R's write.table puts a row's name before each value of a lone column.
  local has_row_names = width == 2
    and title
    and title.filled == 1
    and title.quoted
    and rows[1].quoted
  if values < 2 and not (title and title.filled == 1 and values == 1 and width == 1) then
    sheet:fail(nil, "no data: expected a header, and rows of numbers under it")
  elseif #rows * width > limits.data_cells then
    sheet:fail(nil, ("more than the limit of %d cells"):format(limits.data_cells))
  elseif width == 1 or has_row_names then
    one_column(sheet, rows, title, width)
  elseif #rows == 1 then
    one_row(sheet, rows[1])
  else
    unnamed_columns(sheet, rows, width)
  end
  return separator
end
