-- polydde.series: observations in time, from a file or from columns.

local check = require "polydde.check"
local object = require "polydde.series.object"

---@class polydde.SeriesOptions
---@field interpolation? "linear"|"cubic" The cubic is monotone between observations.
---@field outside? "error"|"hold" Before the first observation and after the last.
---@field time? string The column of times.
---@field dates? "dmy"|"mdy"|"ymd" The order of day, month and year, where the file leaves it open.
---@field origin? string The date that is t = 0; by default the earliest.
---@field decimal? "."|","
---@field separator? ","|";"|"\t"|"|"|" "
---@field header? integer The line that names the columns.

local choices = {
  interpolation = { "linear", "cubic" },
  outside = { "error", "hold" },
  dates = { "dmy", "mdy", "ymd" },
}
local column_options = { "interpolation", "outside", "time" }
local file_options =
  { "interpolation", "outside", "time", "dates", "origin", "decimal", "separator", "header" }

---@param options any
---@param allowed string[]
---@return polydde.SeriesOptions
local function checked(options, allowed)
  for name, value in pairs(check.fields(options, "series", allowed)) do
    if choices[name] then
      check.choice(value, "series: " .. name, choices[name])
    elseif name == "time" or name == "origin" then
      check.string(value, "series: " .. name)
    end
  end
  return options
end

---@param given any
---@param name string
---@param count integer
---@return number[] # With NaN for a gap.
local function checked_column(given, name, count)
  local field, values, length = "series: " .. name, {}, 0
  for row, value in pairs(check.table(given, field)) do
    length = math.max(length, check.integer(row, field .. ": a key", 1))
    if value == value and not check.is_finite(value) then
      check.expected(("%s[%d]"):format(field, row), "a finite number, or 0/0 if missing", value)
    end
  end
  if length ~= count then
    check.fail("%s has %d values for %d times; write 0/0 for a missing one", field, length, count)
  end
  for row = 1, count do
    values[row] = (given[row] or 0 / 0) + 0.0
  end
  return values
end

---@param given table
---@param time_name string
---@return polydde.series.Contents
local function from_columns(given, time_name)
  local t = check.numbers(given[time_name], "series: " .. time_name, "data_cells")
  local contents =
    { source = "series", time_name = time_name, t = t, names = {}, values = {}, warnings = {} }
  for name in pairs(given) do
    check.string(name, "series: a column's name")
  end
  for _, name in ipairs(check.names(given)) do
    if name ~= time_name then
      check.limit(#t * (#contents.names + 2), "series", "data_cells")
      table.insert(contents.names, name)
      table.insert(contents.values, checked_column(given[name], name, #t))
    end
  end
  if #t == 0 or #contents.names == 0 then
    check.fail("series: expected at least one time, and a column beside %s", time_name)
  end
  return contents
end

---Orders the rows by time; equal times keep their order.
---@param contents polydde.series.Contents
local function sort_rows(contents)
  local t, order, sorted = contents.t, {}, true
  for row = 1, #t do
    order[row], sorted = row, sorted and (row == 1 or t[row - 1] <= t[row])
  end
  if sorted then
    return
  end
  contents.reordered = true
  table.sort(order, function(a, b)
    return t[a] < t[b] or (t[a] == t[b] and a < b)
  end)
  for index = 0, #contents.values do
    local column = contents.values[index] or t
    local before = table.move(column, 1, #column, 1, {})
    for row, from in ipairs(order) do
      column[row] = before[from]
    end
  end
end

---Observations in time. `data(t).I` interpolates a column, and `data.I` is that column's array.
---@param source string|table<string, number[]> A file's name, or columns with the times in `t`.
---@param options? polydde.SeriesOptions
---@return polydde.Series
local function series(source, options)
  local is_file = type(source) == "string"
  if not is_file and (type(source) ~= "table" or object.is(source)) then
    check.expected("series", "a file's name or a table of columns", source)
  end
  options = checked(options == nil and {} or options, is_file and file_options or column_options)
  local contents = is_file and require("polydde.series.file")(source, options)
    or from_columns(source, options.time or "t")
  sort_rows(contents)
  contents.cubic, contents.hold = options.interpolation == "cubic", options.outside == "hold"
  return object.new(contents)
end

return series
