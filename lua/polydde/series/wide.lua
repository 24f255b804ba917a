-- A table with dates or years across its header, and a place or a subject in each row.
local Sheet = require "polydde.series.sheet"
local dates = require "polydde.series.dates"
local names = require "polydde.series.names"
local numbers = require "polydde.series.numbers"
local records = require "polydde.series.records"

local wide = {}

local MOST_TITLES = 30 -- Lines above the header.
local FEWEST_YEARS = 3 -- Fewer could be any numbers.

---@param record polydde.series.Record
---@return integer? from Where its closing run of dates, or of evenly spaced years, starts.
local function run_of_times(record)
  local last = record.filled
  local from = last + 1
  while from > 1 and dates.is_date(record[from - 1]) do
    from = from - 1
  end
  if from < last then
    return from
  end
  ---@param position integer
  ---@return integer?
  local function year(position)
    return tonumber((record[position] or ""):match "^[12]%d%d%d$" or "")
  end
  local step = year(last) and year(last - 1) and year(last) - year(last - 1)
  from = last
  while step and step > 0 and year(from - 1) == year(from) - step do
    from = from - 1
  end
  return from > 1 and last - from + 1 >= FEWEST_YEARS and from or nil
end

---@param header polydde.series.Record
---@param from integer
---@param row polydde.series.Record? The next.
---@return boolean
local function heads_values(header, from, row)
  for position = 1, from - 1 do
    if names.time_rank(header[position]) > 0 or numbers.is_number(header[position]) then
      return false
    end
  end
  local cell = row and row[from]
  local numbers_on_top = not dates.is_date(header[from])
  if not cell or (numbers_on_top and (numbers.is_number(row[1]) or dates.is_date(row[1]))) then
    return false
  end
  return numbers.is_number(cell) or numbers.is_missing(cell)
end

---@param text string
---@param separator string
---@param header_line integer?
---@return polydde.series.Layout?
function wide.find(text, separator, header_line)
  local next_record, widest = records.each(text, separator), 1
  for _ = 1, MOST_TITLES + (header_line or 0) do
    local record = next_record()
    if not record then
      return nil
    end
    local may_head = record.line == header_line or (not header_line and record.filled > widest)
    local from = may_head and not record.comment and run_of_times(record)
    if from then
      return heads_values(record, from, next_record())
          and { separator = separator, header = record, wide_from = from }
        or nil
    end
    widest = record.comment and widest or math.max(widest, record.filled)
  end
end

---@param labels string[]
---@return string? # One that is empty or stands twice.
local function unfit_label(labels)
  local seen = { [""] = true }
  for _, label in ipairs(labels) do
    if seen[label] then
      return label
    end
    seen[label] = true
  end
end

---The first column of text that tells the rows apart; failing that, all such columns together.
---@param sheet polydde.series.Sheet
---@return string[]
local function row_labels(sheet)
  local joined = {}
  for index = 1, sheet.wide_from - 1 do
    local cells = sheet.cells[index]
    if select(3, sheet:numbers(index)) or sheet.wide_from == 2 then
      if not unfit_label(cells) then
        return cells
      end
      for row, cell in ipairs(cells) do
        joined[row] = ((joined[row] or "") .. " " .. cell):match "^ *(.-) *$"
      end
    end
  end
  if #sheet.lines == 1 and (joined[1] or "") == "" then
    return { "value" }
  elseif not joined[1] or unfit_label(joined) then
    local problem = 'two rows are called "%s"; keep one with the option where'
    sheet:fail(nil, problem:format(joined[1] and unfit_label(joined) or ""))
  end
  return joined
end

---@param sheet polydde.series.Sheet
---@return polydde.series.Sheet # With the times in its first column, and a column for each row.
function wide.transpose(sheet)
  local turned, from = Sheet.new(sheet.source), sheet.wide_from
  turned.decimal, turned.warnings = sheet.decimal, sheet.warnings
  turned.headers = table.move(row_labels(sheet), 1, #sheet.lines, 2, { "t" })
  turned.cells[1] = table.move(sheet.headers, from, #sheet.headers, 1, {})
  turned.column_lines = table.move(sheet.lines, 1, #sheet.lines, 2, {})
  for row = 1, #sheet.lines do
    turned.cells[row + 1] = {}
    for index = from, #sheet.headers do
      turned.cells[row + 1][index - from + 1] = sheet.cells[index][row]
      turned.lines[index - from + 1] = sheet.header_line
    end
  end
  return turned
end

return wide
