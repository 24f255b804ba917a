-- Decides which of a file's columns is the time.

local calendar = require "polydde.series.calendar"
local check = require "polydde.check"
local dates = require "polydde.series.dates"
local names = require "polydde.series.names"

---Those named as the time itself, with the first if it is a unit; or else those named as a unit.
---@param sheet polydde.series.Sheet
---@return integer[]
local function named_as_time(sheet)
  local best = sheet:columns_where(function(index)
    local rank = names.time_rank(sheet.headers[index])
    return rank == 2 or (rank == 1 and index == 1)
  end)
  local units = sheet:columns_where(function(index)
    return names.time_rank(sheet.headers[index]) == 1
  end)
  return (best[1] == nil or (#best == 1 and best[1] == units[1])) and units or best
end

---A capital T after the first column is often a temperature or a count of cells, so it gives way to
---any other name of time.
---@param sheet polydde.series.Sheet
---@param first integer
---@return integer[]
local function by_name(sheet, first)
  local candidates = {}
  for _, index in ipairs(named_as_time(sheet)) do
    local header = sheet.headers[index]
    if index == first and header == "t" then
      return { first }
    elseif index == first or not header:find("^T%f[%W]") then
      candidates[#candidates + 1] = index
    elseif #candidates == 0 then
      candidates = { first, index }
    end
  end
  return candidates
end

---Where no header is plainly a time: the dates, or else the first column and any that may rival it.
---@param sheet polydde.series.Sheet
---@param first integer
---@param dated integer[]
---@return integer[]
local function by_hints(sheet, first, dated)
  if dated[1] == first or (not dated[1] and names.hints_at_time(sheet.headers[first])) then
    return { first }
  elseif dated[1] then
    return dated
  end
  sheet:warn(nil, ("no column is named as a time, so column %d was taken for it"):format(first))
  return sheet:columns_where(function(index)
    return index == first or names.hints_at_time(sheet.headers[index])
  end)
end

---Loggers write the day and the time of day in two columns. The second is left empty and nameless.
---@param sheet polydde.series.Sheet
---@param day integer
---@param clock integer
---@return boolean joined
local function join_clock(sheet, day, clock)
  local days, clocks = sheet.cells[day], sheet.cells[clock]
  if not (clocks[1]:find("^%d%d?:") and dates.is_date(days[1] .. " " .. clocks[1])) then
    return false
  end
  for row, cell in ipairs(clocks) do
    days[row], clocks[row] = days[row] .. " " .. cell, ""
  end
  sheet.headers[clock] = ""
  return true
end

---@param sheet polydde.series.Sheet
---@param candidates integer[] Named as times.
---@param dated integer[]
---@return integer[] candidates With full dates in place of the parts of a date.
local function prefer_dates(sheet, candidates, dated)
  local only, units = not candidates[2] and candidates[1], true
  for _, index in ipairs(candidates) do
    units = units and names.time_rank(sheet.headers[index]) == 1
  end
  if only and dates.clock(sheet.cells[only][1]) then
    return dated[1] and { dated[1], only } or candidates
  elseif not units then
    return candidates
  elseif dated[1] and (not only or calendar.is_lesser_part(sheet, only, dated[1])) then
    return dated[1] == 1 and { 1 } or dated
  end
  return calendar.join_parts(sheet, candidates)
    or calendar.rivals_of_year(sheet, only)
    or candidates
end

---@param sheet polydde.series.Sheet
---@return integer
return function(sheet)
  local first = 1
  while first < #sheet.headers and sheet:is_blank(first) do
    first = first + 1
  end
  local dated = sheet:columns_where(function(index)
    return dates.is_date(sheet.cells[index][1])
  end)
  local candidates = by_name(sheet, first)
  candidates = candidates[1] and prefer_dates(sheet, candidates, dated)
    or by_hints(sheet, first, dated)
  local one, other = candidates[1], #candidates == 2 and candidates[2]
  if #candidates == 1 or (other and join_clock(sheet, one, other)) then
    return one
  elseif other and join_clock(sheet, other, one) then
    return other
  elseif
    other
    and names.stem(sheet.headers[one]) == "day"
    and dates.clock(sheet.cells[other][1])
  then
    return other
  end
  local headers = sheet.pick(sheet.headers, candidates)
  local problem = 'the time could be any of %s; give the option time = "%s", or another'
  local listed = names.fold(check.join(headers))
  local remedy = listed:find "year"
    and listed:find "week"
    and "; for several years, write the weeks as 2020-W10"
  sheet:fail(nil, problem:format(check.join(headers), headers[#headers]) .. (remedy or ""))
end
