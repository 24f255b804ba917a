-- Reads cells as dates of the Gregorian calendar, with or without a time of day.

local dates = {}

dates.orders = { "ymd", "dmy", "mdy" }

local month_names = "january february march april may june july august september october"
  .. " november december"
local month_by_name = { sept = 9 }
do
  local month = 0
  for name in month_names:gmatch("%a+") do
    month = month + 1
    month_by_name[name], month_by_name[name:sub(1, 3)] = month, month
  end
end

---Days since a fixed day, with years counted from March so that a leap day comes last.
---@param year integer
---@param month integer From 1 to 13.
---@param day integer
---@return integer
local function day_number(year, month, day)
  local y, m = month > 2 and year or year - 1, (month + 9) % 12
  return 365 * y + y // 4 - y // 100 + y // 400 + (153 * m + 2) // 5 + day
end

---@param year string Two digits stand for 1969 to 2068, as in POSIX.
---@param month string|integer
---@param day string
---@return integer?
local function valid_day(year, month, day)
  local y, m, d = tonumber(year), tonumber(month), tonumber(day)
  if (#year ~= 2 and #year ~= 4) or #day > 2 or m < 1 or m > 12 or d < 1 then
    return nil
  end
  y = #year == 4 and y or y + (y < 69 and 2000 or 1900)
  local number = day_number(y, m, d)
  return number < day_number(y, m + 1, 1) and number or nil
end

---@param seconds number As dates.parse gives them.
---@return integer year
---@return integer month
---@return integer day
---@return integer day_of_year
function dates.civil(seconds)
  local number = math.floor(seconds / 86400 + 1e-9)
  local year, month = math.floor(number / 365.2425) + 1, 12
  while day_number(year, 1, 1) > number do
    year = year - 1
  end
  while day_number(year, month, 1) > number do
    month = month - 1
  end
  return year, month, number - day_number(year, month, 0), number - day_number(year, 1, 0)
end

local A_MONDAY = day_number(2001, 1, 1)

---ISO 8601: weeks start on Monday, and a year's first is the one with 4 January.
---@param text string Such as "2020-w10", "2020w10" or "2020-w10-3".
---@return integer?
local function week_day(text)
  local year, week, weekday = text:match "^(%d%d%d%d)[ -]?w(%d%d?)%-?([1-7]?)$"
  if not year then
    return nil
  end
  local fourth = day_number(tonumber(year), 1, 4)
  local monday = fourth - (fourth - A_MONDAY) % 7 + 7 * (tonumber(week) - 1)
  local exists = tonumber(week) > 0 and monday + 3 < day_number(tonumber(year) + 1, 1, 1)
  return exists and monday + (tonumber(weekday) or 1) - 1 or nil
end

---@param zone string
---@return number? # Seconds ahead of UTC.
local function zone_offset(zone)
  if zone == "" or zone == "z" or zone == "utc" or zone == "gmt" then
    return 0
  end
  local sign, hours, minutes = zone:match("^([+-])(%d%d):?(%d?%d?)$")
  return sign and (sign == "-" and -60 or 60) * (60 * tonumber(hours) + (tonumber(minutes) or 0))
end

---@param clock string Such as "14:30", "2:30:15 pm" or "14:30:15.5+01:00".
---@return number? seconds Since midnight.
local function seconds_of(clock)
  local h, m, s, fraction, rest = clock:match("^(%d%d?):(%d%d):?(%d?%d?)[.,]?(%d*) *(.*)$")
  if not h then
    return nil
  end
  local half, zone = rest:match("^([ap])%.?m%.? *(.*)$")
  local hour, offset = tonumber(h), zone_offset(zone or rest)
  if not offset or hour > (half and 12 or 24) or tonumber(m) > 59 or (tonumber(s) or 0) > 60 then
    return nil
  end
  hour = half and hour % 12 + (half == "p" and 12 or 0) or hour
  local seconds = (tonumber(s) or 0) + tonumber("0" .. fraction .. "e-" .. #fraction)
  return 3600 * hour + 60 * tonumber(m) + seconds - offset
end

---A time of day alone, or hours and minutes that have elapsed, such as "36:15".
---@param cell string
---@return number? seconds
function dates.clock(cell)
  local hours, rest = cell:match "^(%d%d?%d?%d?)(:[%d:.,]+)$"
  local past_hour = hours and seconds_of("0" .. rest)
  return past_hour and 3600 * tonumber(hours) + past_hour or seconds_of(cell:lower())
end

---@param text string Such as "3 apr 2024", "03-apr-24", "monday, april 8, 2024" or "apr 2024".
---@return integer?
local function named_month_day(text)
  text = text:gsub("^%a+day,? ", ""):gsub("^(%a+%.?)[ -](%d%d%d%d)$", "1 %1 %2")
  local day, name, year = text:match("^(%d+)%.?[ /-]?(%a+)[.,]*[ /-]?(%d+)$")
  if not day then
    name, day, year = text:match("^(%a+)%.?[ /-](%d+),?[ /-](%d+)$")
  elseif #day == 4 then
    day, year = year, day
  end
  return month_by_name[name] and valid_day(year, month_by_name[name], day)
end

---@param text string
---@param order string
---@param stated boolean Whether the user gave the order.
---@return integer?
local function calendar_day(text, order, stated)
  local a, mark, b, c = text:match("^(%d+)([./-]) ?(%d%d?)%2 ?(%d+)$")
  if not a then
    local year, month = text:match("^(%d%d%d%d)%-(%d%d)$")
    return year and valid_day(year, month, "1") or week_day(text) or named_month_day(text)
  elseif #a == 4 or (order == "ymd" and (stated or mark == "-")) then
    return valid_day(a, b, c)
  elseif order == "dmy" then
    return valid_day(c, b, a)
  elseif order == "mdy" and (stated or mark ~= ".") then
    return valid_day(c, a, b)
  end
end

---A date whose year comes first in four digits, or whose month is named, fits every order.
---@param cell string
---@param order string One of dates.orders.
---@param stated boolean? Admits the rare forms too: 24/04/03 year first, 04.03.2024 month first.
---@return number? seconds Since a fixed day.
function dates.parse(cell, order, stated)
  if #cell > 60 then
    return nil
  end
  local text = cell:lower()
  local date, clock = text:match("^(.-%d),?[ t]+(%d%d?:.*)$")
  local day, seconds =
    calendar_day(date or text, order, stated), not clock and 0 or seconds_of(clock)
  return day and seconds and 86400.0 * day + seconds
end

---@param cell string A date, perhaps with a time of day.
---@return number? # The seconds by which its zone is ahead of UTC, if it names one.
function dates.zone(cell)
  local zone = cell:lower():match ":%d%d[%d:.,]* *[ap]?%.?m?%.? *([zug+-].*)$"
  return zone and zone_offset(zone)
end

---@param seconds number As dates.parse gives them.
---@param with_clock boolean Even at midnight.
---@return string # As in ISO 8601, to the second.
function dates.format(seconds, with_clock)
  local whole = math.floor(seconds + 0.5)
  local date, past = ("%04d-%02d-%02d"):format(dates.civil(whole)), whole % 86400
  local clock = ("T%02d:%02d"):format(past // 3600, past // 60 % 60)
    .. (past % 60 > 0 and (":%02d"):format(past % 60) or "")
  return (with_clock or past > 0) and date .. clock or date
end

---@param cell string
---@return boolean
function dates.is_date(cell)
  for _, order in ipairs(dates.orders) do
    if dates.parse(cell, order) then
      return true
    end
  end
  return false
end

---@param cells string[]
---@param order string
---@param stated boolean
---@return number[] seconds Of the cells before the first that does not fit.
local function parse_all(cells, order, stated)
  local seconds = {}
  for row, cell in ipairs(cells) do
    seconds[row] = dates.parse(cell, order, stated)
    if not seconds[row] then
      break
    end
  end
  return seconds
end

local order_words = { ymd = "year first", dmy = "day first", mdy = "month first" }

---@param seconds number[]
---@return number
local function extent(seconds)
  local least, greatest = math.huge, -math.huge
  for _, time in ipairs(seconds) do
    least, greatest = math.min(least, time), math.max(greatest, time)
  end
  return greatest - least
end

---A rare form such as 24/03/13, year first, is a rival only if it packs the rows far closer.
---@param cells string[]
---@param seconds number[] As read in the common way.
---@return string? order
local function closer_rare_order(cells, seconds)
  for _, order in ipairs(extent(seconds) > 300 * 86400 and dates.orders or {}) do
    local rival = parse_all(cells, order, true)
    if #rival == #cells and 20 * extent(rival) < extent(seconds) then
      return order
    end
  end
end

---@param cell string
---@param one string
---@param other string
---@return string
local function ambiguity(cell, one, other)
  local problem = 'the date "%s" is ambiguous; give the option dates = "%s" (%s) or "%s" (%s)'
  return problem:format(cell, one, order_words[one], other, order_words[other])
end

---Reads a column in the one order that fits all its cells.
---@param cells string[]
---@param stated string? The order, if the user gave it.
---@return number[]? seconds
---@return string order_or_problem
---@return integer? row Of the problem.
function dates.parse_column(cells, stated)
  local best, best_order
  for _, order in ipairs(stated and { stated } or dates.orders) do
    local seconds = parse_all(cells, order, stated ~= nil)
    for row = 1, best and #best == #cells and #seconds == #cells and #cells or 0 do
      if seconds[row] ~= best[row] then
        return nil, ambiguity(cells[row], best_order, order), row
      end
    end
    if not best or #seconds > #best then
      best, best_order = seconds, order
    end
  end
  if #best < #cells then
    local like = stated and " with the " .. order_words[stated] or " like those above it"
    return nil, ('"%s" is not a date%s'):format(cells[#best + 1], like), #best + 1
  end
  local rival = not stated and closer_rare_order(cells, best)
  if rival then
    return nil, ambiguity(cells[1], best_order, rival), 1
  end
  return best, best_order
end

return dates
