-- Columns such as `year`, `month` and `day`, which may each be only a part of a date.
local dates = require "polydde.series.dates"
local names = require "polydde.series.names"
local numbers = require "polydde.series.numbers"

local calendar = {}

local WEEK = 7 * 86400

---Whether a number is that part of a date. Seasons and the numberings of weeks differ a little.
---@param unit string
---@param value number
---@param seconds number
---@return boolean
local function is_part(unit, value, seconds)
  local year, month, day, day_of_year = dates.civil(seconds)
  return unit == "year" and math.abs(value - year) <= 1
    or unit == "month" and value == month
    or unit == "week" and (value - day_of_year / 7 + 3) % 52 <= 6
    or unit == "day" and (value == day or value == day_of_year)
end

---Whether a column only spells a part of the dates in another, and so merges or misplaces rows.
---@param sheet polydde.series.Sheet
---@param index integer
---@param dated integer
---@return boolean
function calendar.is_lesser_part(sheet, index, dated)
  local cells, unit = sheet.cells[index], names.stem(sheet.headers[index])
  if not numbers.parse(cells[1], sheet.decimal) then
    return not dates.is_date(cells[1])
  end
  local values, spelt = sheet:numbers(index), sheet.cells[dated]
  for _, order in ipairs(dates.orders) do
    local is_a_part, disagrees, last, last_value = true, false, nil, nil
    for row, value in ipairs(values) do
      local seconds = dates.parse(spelt[row], order)
      is_a_part = is_a_part
        and (seconds and is_part(unit, value, seconds) or not seconds and row > 1)
      if seconds and last and seconds ~= last then
        disagrees = disagrees or (seconds - last) * (value - last_value) <= 0
      end
      last, last_value = seconds or last, seconds and value or last_value
    end
    if is_a_part and disagrees then
      return true
    end
  end
  return false
end

---Other numberings differ from ISO's in which years have a week 53, which would shift the times.
---@param sheet polydde.series.Sheet
---@param years string[]
---@param weeks string[]
---@return string[]? # Nothing within one year, where the week itself may be meant as the time.
local function iso_weeks(sheet, years, weeks)
  local joined, present, several = {}, {}, false
  for row, year in ipairs(years) do
    joined[row], several = ("%s-W%s"):format(year, weeks[row]), several or year ~= years[1]
    present[dates.parse(joined[row], "ymd") or false] = true
  end
  if not (several and dates.is_date(joined[1])) then
    return nil
  end
  for row, year in ipairs(years) do
    local last = weeks[row] == "52" and dates.parse(year .. "-W53", "ymd")
    if last and not present[last] and present[last + WEEK] then
      local problem = "%s has an ISO week 53, which is missing; add it with NA, or give dates"
      sheet:fail(sheet.lines[row], problem:format(year))
    end
  end
  sheet:warn(nil, "years and weeks were read as the Mondays of ISO weeks, so the times are in days")
  return joined
end

---Writes the dates of `year` and `week`, or of `year`, `month` and perhaps `day`, in a new column.
---@param sheet polydde.series.Sheet
---@param candidates integer[]
---@return integer[]? candidates The new column alone.
function calendar.join_parts(sheet, candidates)
  local parts = {}
  for _, index in ipairs(candidates) do
    parts[names.stem(sheet.headers[index])] = sheet.cells[index]
  end
  if not (parts.year and (parts.month or parts.week) and #candidates == (parts.day and 3 or 2)) then
    return nil
  end
  local joined = parts.week and not parts.day and iso_weeks(sheet, parts.year, parts.week) or {}
  for row, year in ipairs(parts.month and parts.year or {}) do
    joined[row] = ("%s-%s-%s"):format(year, parts.month[row], parts.day and parts.day[row] or 1)
  end
  if not (joined[1] and dates.is_date(joined[1])) then
    return nil
  end
  table.insert(sheet.headers, "date")
  table.insert(sheet.cells, joined)
  return { #sheet.headers }
end

---A year that repeats is not the time if a column such as `epi_week` may divide it.
---@param sheet polydde.series.Sheet
---@param index integer|false
---@return integer[]? candidates
function calendar.rivals_of_year(sheet, index)
  local cells = index and names.stem(sheet.headers[index]) == "year" and sheet.cells[index]
  if not (cells and (cells[1] == cells[2] or cells[#cells] == cells[#cells - 1])) then
    return nil
  end
  return sheet:columns_where(function(other)
    local stem = " " .. names.stem(sheet.headers[other]) .. " "
    local divides = stem:find "week[ o]" or stem:find " month " or stem:find " quarter "
    return other == index or (divides and not stem:find " per ")
  end)
end

return calendar
