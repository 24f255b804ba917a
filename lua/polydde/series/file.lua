-- Reads a file as the contents of a series: finds its time, and sets text columns aside.

local dates = require "polydde.series.dates"
local find_time = require "polydde.series.time_column"
local names = require "polydde.series.names"
local numbers = require "polydde.series.numbers"
local read_sheet = require "polydde.series.read_sheet"

---Cells such as 20240304 are dates under a header that says so, or where every one of them is.
---@param sheet polydde.series.Sheet
---@param index integer
---@return string[]? # The cells, if they are dates.
local function date_cells(sheet, index)
  local cells, spelt = sheet.cells[index], {}
  if not cells[1]:find("^%d%d%d%d%d%d%d%d$") then
    return dates.is_date(cells[1]) and cells or nil
  end
  local named = names.is_date(sheet.headers[index])
  for row, cell in ipairs(cells) do
    spelt[row] = cell:gsub("^(%d%d%d%d)(%d%d)(%d%d)$", "%1-%2-%3")
    if not named and not ((cell:find "^19" or cell:find "^20") and dates.is_date(spelt[row])) then
      return nil
    end
  end
  return spelt
end

---@param sheet polydde.series.Sheet
---@param origin string
---@param order string? If the user gave it.
---@return number
local function origin_seconds(sheet, origin, order)
  local seconds = dates.parse_column({ origin }) or dates.parse_column({ origin }, order)
  return seconds and seconds[1]
    or sheet:fail(nil, ('origin = "%s" is not a clear date; write it as 2024-03-31'):format(origin))
end

---A spreadsheet saves a date that has lost its format as days since 1899-12-30.
---@param sheet polydde.series.Sheet
---@param index integer
---@param serials number[]
---@return number[]? seconds
local function serial_dates(sheet, index, serials)
  if not names.is_date(sheet.headers[index]) then
    return nil
  end
  local seconds, epoch = {}, dates.parse("1899-12-30", "ymd")
  for row, serial in ipairs(serials) do
    if serial < 10000 or serial > 100000 then
      return nil
    end
    seconds[row] = epoch + 86400 * serial
  end
  sheet:warn(nil, "the numbers in the date column were read as a spreadsheet's dates")
  return seconds
end

---@param sheet polydde.series.Sheet
---@param cells string[]
---@param order string?
---@return number[] seconds
local function written_dates(sheet, cells, order)
  local seconds, problem, row = dates.parse_column(cells, order)
  return seconds or sheet:fail(sheet.lines[row], problem)
end

---@param sheet polydde.series.Sheet
---@param seconds number[]
---@param options polydde.SeriesOptions
---@return number[] # Days from the origin.
local function days(sheet, seconds, options)
  local origin = seconds[1]
  for _, time in ipairs(seconds) do
    origin = math.min(origin, time)
  end
  origin = options.origin and origin_seconds(sheet, options.origin, options.dates) or origin
  for position, time in ipairs(seconds) do
    seconds[position] = (time - origin) / 86400
  end
  return seconds
end

-- By the unit that heads a column: the parts of dates that would pass for numbers or for months.
local YEAR_AND_PART = { "^19%d%d[0-5]%d$", "^20%d%d[0-5]%d$" }
local PARTIAL_DATES = {
  date = { "^[0-3]?%d[.,][01]%d%.?$", "^[01]?%d[.,][12]%d%d%d$", table.unpack(YEAR_AND_PART) },
  month = { "^[01]?%d[.,][12]%d%d%d$", table.unpack(YEAR_AND_PART) },
  week = { "^%d%d%d%d%-%d%d$", table.unpack(YEAR_AND_PART) },
}

---@param sheet polydde.series.Sheet
---@param index integer
local function refuse_partial_dates(sheet, index)
  local header, cells = sheet.headers[index], sheet.cells[index]
  local forms = PARTIAL_DATES[names.is_date(header) and "date" or names.stem(header)] or {}
  for _, cell in ipairs(cells) do
    local fits = false
    for _, form in ipairs(forms) do
      fits = fits or cell:find(form)
    end
    if not fits then
      return
    end
  end
  local problem = '"%s" in column "%s" looks like part of a date; write dates in full, as'
    .. ' 2024-03-31, or head the column "t" if it holds plain numbers'
  sheet:fail(sheet.lines[1], problem:format(cells[1], header))
end

---@param sheet polydde.series.Sheet
---@param index integer
---@param options polydde.SeriesOptions
---@return number[]
local function read_times(sheet, index, options)
  refuse_partial_dates(sheet, index)
  local cells, header, times = date_cells(sheet, index), sheet.headers[index], {}
  for row, cell in ipairs(sheet.cells[index]) do
    times[row] = cells or numbers.parse(cell, sheet.decimal)
    if numbers.is_missing(cell) then
      sheet:fail(
        sheet.lines[row],
        ('this row has values but no time in column "%s"'):format(header)
      )
    elseif not times[row] then
      local problem = 'the time "%s" in column "%s" is not a %s; if another column is the time,'
        .. ' give the option time = "NAME"'
      sheet:fail(
        sheet.lines[row],
        problem:format(cell, header, row == 1 and "number or a date" or "number")
      )
    end
  end
  local seconds = cells and written_dates(sheet, cells, options.dates)
    or serial_dates(sheet, index, times)
  if options.origin and not seconds then
    sheet:fail(nil, ('an origin is for dates, but column "%s" holds numbers'):format(header))
  end
  return seconds and days(sheet, seconds, options) or times
end

---@param contents polydde.series.Contents
---@param sheet polydde.series.Sheet
---@param index integer
local function add_column(contents, sheet, index)
  local header = sheet.headers[index]
  if header == "" then
    if not sheet:is_blank(index) then
      sheet:warn(nil, ("column %d has no name and was not read"):format(index))
    end
    return
  end
  local values, problem, is_text = sheet:numbers(index)
  if is_text then
    contents.text[header], contents.text_problem = problem, contents.text_problem or problem
    sheet:warn(nil, ('column "%s" holds text and was not read'):format(header))
  elseif problem then
    error(problem, 0)
  else
    table.insert(contents.names, header)
    table.insert(contents.values, values)
  end
end

---@param path string
---@param options polydde.SeriesOptions
---@return polydde.series.Contents # With its rows in the file's order.
return function(path, options)
  local sheet = read_sheet(path, options)
  if #sheet.lines == 0 then
    sheet:fail(nil, "no rows of data under the header")
  end
  local time = options.time and sheet:index_of(options.time) or find_time(sheet)
  local contents = {
    source = path,
    time_name = sheet.headers[time],
    t = read_times(sheet, time, options),
    names = {},
    values = {},
    text = {},
    warnings = sheet.warnings,
  }
  for index = 1, #sheet.headers do
    if index ~= time then
      add_column(contents, sheet, index)
    end
  end
  if #contents.names == 0 then
    error(contents.text_problem or sheet:locate(nil, "no column of numbers beside the time"), 0)
  end
  return contents
end
