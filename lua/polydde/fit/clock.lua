-- The times of a file of doses: dates as hours, and times that may not be those that have elapsed.
local check = require "polydde.check"

local clock = {}

local DAY_COLUMNS = { "DATE", "DAT1", "DAT2", "DAT3", "DAY" }
local HOURS, MILLISECONDS = 24, 86400000 -- In a day.

---As in NONMEM, a date with a time of day becomes the hours since the subject's first row, or since
---`origin`. Rates and intervals are then in the same unit.
---@param records polydde.fit.Records Is given new times.
---@param header? string The column of groups.
---@param origin? string
function clock.count_hours(records, header, origin)
  local days, starts, hours = records.t, {}, {}
  local names = header and records.contents.cells[header] or {}
  for _, row in ipairs(origin and {} or records.rows) do
    starts[names[row] or ""] = starts[names[row] or ""] or days[row]
  end
  for row, t in ipairs(days) do
    local elapsed = t - (starts[names[row] or ""] or 0)
    hours[row] = (elapsed * MILLISECONDS + 0.5) // 1 / (MILLISECONDS / HOURS)
  end
  local since = origin or header and "the first row of each " .. header or "the first row"
  records.t = hours
  records.axis = {
    t = hours,
    time_of = function(given)
      return tonumber(given), ("give %s in hours from %s"):format(check.describe(given), since)
    end,
  }
  records:warn("dates and times of day were read as hours from %s, as in NONMEM", since)
end

---Each endpoint may have a block of rows to itself.
---@param records polydde.fit.Records
---@param layout polydde.fit.Layout
---@param rows integer[] Of one group, in the file's order.
local function refuse_reversals(records, layout, rows)
  local cells, latest = records.contents.cells, {}
  local subjects, endpoints = layout.id and cells[layout.id], layout.dvid and cells[layout.dvid]
  for _, row in ipairs(rows) do
    local block = (subjects and subjects[row] or "") .. "\n" .. (endpoints and endpoints[row] or "")
    if records.t[row] < (latest[block] or -math.huge) then
      local problem = "the time runs backwards here; give the time since the start, with the rows"
        .. " in order, or a column DAY with times such as 08:30, or each occasion a group (--group)"
      records:fail(row, problem)
    end
    latest[block] = records.t[row]
  end
end

---@param records polydde.fit.Records
---@param header string A column of days or dates.
---@param rows integer[] Of one group.
---@return integer? row Where the day changes, if the times neither pass 24 nor count the days.
local function uncounted_day(records, header, rows)
  local first, changed, counts_days = nil, nil, true
  for _, row in ipairs(rows) do
    local t, text = records.t[row], records:text(header, row)
    if t >= HOURS then
      return nil
    elseif text then
      first = first or row
      changed = changed or text ~= records:text(header, first) and row or nil
      local day, first_day = records:cell(header, row), records:cell(header, first)
      counts_days = counts_days
        and day ~= nil
        and first_day ~= nil
        and math.abs(t - records.t[first] - (day - first_day)) < 1
    end
  end
  return not counts_days and changed or nil
end

---@param records polydde.fit.Records
---@param layout polydde.fit.Layout
---@param rows integer[] Of one group.
---@param is_stated boolean Whether the user named the column of times.
function clock.check(records, layout, rows, is_stated)
  local contents = records.contents
  rows = records:in_file_order(rows)
  refuse_reversals(records, layout, rows)
  for _, name in ipairs(contents.date_of and {} or DAY_COLUMNS) do
    local header = records:find(name)
    local is_spare = header and header ~= contents.time_name and header ~= contents.day_name
    local row = is_spare and uncounted_day(records, header, rows)
    local problem = "%s changes, but %s stays under 24 and may be the time of day. If so, write it"
      .. " as 08:30, beside full dates or a column DAY"
    if row and is_stated then
      records:warn(problem, header, contents.time_name)
    elseif row then
      local time = contents.time_name
      records:fail(row, problem .. '; if not, give time = "%s"', header, time, time)
    end
  end
end

return clock
