-- Reads a sheet's column of times: numbers, dates as days, or times of day as hours.
local dates = require "polydde.series.dates"
local names = require "polydde.series.names"
local numbers = require "polydde.series.numbers"

local times = {}

local DAY, HOUR = 86400, 3600

---@class polydde.series.Axis
---@field t number[]
---@field time_of fun(given: string|number): number?, string? A time that the user gave, or why not.
---@field date_of? fun(t: number): string With the time of day, unless that is always midnight.
---@field midnight_of? fun(given: string): number? Where a day starts, if a date alone is given.
---@field has_clock? boolean Whether the dates have times of day.
---@field day_name? string The column that adds whole days to times of day.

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
    seconds[row] = epoch + DAY * serial
  end
  sheet:warn(nil, "the numbers in the date column were read as a spreadsheet's dates")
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
  local stem = names.stem(header)
  local unit = names.is_date(header) and "date" or stem:match "week" or stem
  local forms = PARTIAL_DATES[unit] or {}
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
    .. ' 2024-03-31 or 2024-W13, or head the column "t" if it holds plain numbers'
  sheet:fail(sheet.lines[1], problem:format(cells[1], header))
end

---Rows that `where` left out may still show whether the day or the month comes first.
---@param sheet polydde.series.Sheet
---@param index integer
---@param cells string[]
---@param stated string?
---@return number[] seconds
---@return string order
local function written_dates(sheet, index, cells, stated)
  local seconds, order, row = dates.parse_column(cells, stated)
  if not (seconds or stated) and sheet.unselected then
    local all, shown = dates.parse_column(sheet.unselected[index])
    if all then
      seconds, order, row = dates.parse_column(cells, shown)
    end
  end
  return seconds or sheet:fail(sheet.lines[row], order), order
end

---A date that the user gives is in the zone of the earliest row. Alone, it takes that row's time of
---day, so that it falls on the data's own daily grid.
---@param sheet polydde.series.Sheet
---@param seconds number[]
---@param order string?
---@param options polydde.SeriesOptions
---@param cells? string[] As written.
---@return polydde.series.Axis # In days from the origin.
local function days(sheet, seconds, order, options, cells)
  local first, has_clock = 1, false
  for row, time in ipairs(seconds) do
    first, has_clock = time < seconds[first] and row or first, has_clock or time % DAY ~= 0
  end
  local origin = options.origin and origin_seconds(sheet, options.origin, options.dates)
    or seconds[first]
  local zone = cells and dates.zone(cells[first]) or 0
  local time_of_day = ((seconds[first] or origin) + zone) % DAY
  for position, time in ipairs(seconds) do
    seconds[position] = (time - origin) / DAY
  end
  ---@param given string|number
  ---@param clock number The seconds past midnight of a date alone.
  ---@return number?
  local function of_date(given, clock)
    local text = tostring(given):gsub("^([12]%d%d%d)(%d%d)(%d%d)$", "%1-%2-%3")
    local time = type(given) == "string" and dates.parse(text, order or "ymd", true)
    local shift = (text:find ":" and 0 or clock) - (dates.zone(text) and 0 or zone)
    return time and (time + shift - origin) / DAY or nil
  end
  return {
    t = seconds,
    has_clock = has_clock or cells and cells[first]:find ":" ~= nil,
    time_of = function(given)
      local t = of_date(given, time_of_day) or numbers.time(given)
      return t, not t and ('"%s" is not a number or a date like 2024-03-31'):format(given) or nil
    end,
    midnight_of = function(given)
      return not given:find ":" and of_date(given, 0) or nil
    end,
    date_of = function(t)
      return dates.format(origin + zone + DAY * t, has_clock)
    end,
  }
end

---Whether some column shows a new group, such as the next subject, starting at this row.
---@param sheet polydde.series.Sheet
---@param row integer
---@return boolean
local function starts_group(sheet, row)
  return sheet:columns_where(function(index)
    local cells = sheet.cells[index]
    return cells[row - 2] == cells[row - 1]
      and cells[row - 1] ~= cells[row]
      and (cells[row + 1] or cells[row]) == cells[row]
  end)[1] ~= nil
end

---@param sheet polydde.series.Sheet
---@param index integer
---@return polydde.series.Axis # In hours from the first midnight; a column `day` counts the days.
local function hours(sheet, index)
  local day_column = sheet:columns_where(function(other)
    return other ~= index and names.stem(sheet.headers[other]):find "^days?$"
  end)[1]
  local day, first_day, t = day_column and sheet:column(sheet.headers[day_column]), math.huge, {}
  for _, number in ipairs(day or {}) do
    first_day = number < first_day and number or first_day
  end
  for row, cell in ipairs(sheet.cells[index]) do
    t[row] = (dates.clock(cell) or 0 / 0) / HOUR + (day and 24 * (day[row] - first_day) or 0)
    if t[row] ~= t[row] then
      local problem = '"%s" is not a time of day like those above it, or its day is missing'
      sheet:fail(sheet.lines[row], problem:format(cell))
    elseif not day and row > 1 and t[row] < t[row - 1] and not starts_group(sheet, row) then
      local problem = '"%s" is earlier than the row above, and could be on the next day; sort the'
        .. ' rows, or add a column "date" or "day"'
      sheet:fail(sheet.lines[row], problem:format(cell))
    end
  end
  sheet:warn(nil, "times of day were read as hours, so that 08:30 is 8.5")
  return {
    t = t,
    day_name = sheet.headers[day_column],
    time_of = function(given)
      local clock = type(given) == "string" and dates.clock(given)
      local time = clock and clock / HOUR or numbers.time(given)
      return time, not time and ('"%s" is not a number or a time of day'):format(given) or nil
    end,
  }
end

---@param sheet polydde.series.Sheet
---@param index integer
---@return number[]
local function plain_numbers(sheet, index)
  local t = {}
  for row, cell in ipairs(sheet.cells[index]) do
    t[row] = numbers.parse(cell, sheet.decimal)
    if not t[row] then
      local problem = 'the time "%s" in column "%s" is not a %s; if another column is the time,'
        .. ' give the option time = "NAME", and if none is, time_step = 1'
      local kind = row == 1 and "number or a date" or "number"
      sheet:fail(sheet.lines[row], problem:format(cell, sheet.headers[index], kind))
    end
  end
  return t
end

---@param sheet polydde.series.Sheet
---@param index integer
---@param options polydde.SeriesOptions
---@return polydde.series.Axis
function times.read(sheet, index, options)
  local header = sheet.headers[index]
  refuse_partial_dates(sheet, index)
  for row, cell in ipairs(sheet.cells[index]) do
    if numbers.is_missing(cell) then
      local problem = 'this row has values but no time in column "%s"'
      sheet:fail(sheet.lines[row], problem:format(header))
    end
  end
  local cells = date_cells(sheet, index)
  if cells then
    local seconds, order = written_dates(sheet, index, cells, options.dates)
    return days(sheet, seconds, order, options, cells)
  end
  local t = not dates.clock(sheet.cells[index][1]) and plain_numbers(sheet, index)
  local seconds = t and serial_dates(sheet, index, t)
  if seconds then
    return days(sheet, seconds, options.dates, options)
  elseif options.origin then
    sheet:fail(nil, ('an origin is for dates, but column "%s" holds none'):format(header))
  end
  return t and { t = t, time_of = numbers.time } or hours(sheet, index)
end

---@param sheet polydde.series.Sheet
---@param options polydde.SeriesOptions
---@return polydde.series.Axis # For a file without times. An origin is then the date of t = 0.
function times.even(sheet, options)
  local t, first, step = {}, options.first_time or 0, options.time_step or 1
  for row = 1, #sheet.lines do
    t[row] = first + (row - 1.0) * step
  end
  if not (options.first_time or options.time_step) then
    local note = "it has no times, so the values are at t = 0, 1, 2, ...;"
    sheet:warn(nil, note .. " the options first_time and time_step change that")
  end
  local axis = options.origin and days(sheet, {}, options.dates, options)
    or { time_of = numbers.time }
  axis.t = t
  return axis
end

return times
