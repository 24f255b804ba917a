-- The rows of a file or of a table, in order of time: what a series or a fit is made from.
local check = require "polydde.check"
local object = require "polydde.series.object"
local series_options = require "polydde.series.options"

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
  local columns = table.move(contents.values, 1, #contents.values, 3, { t, contents.lines })
  for _, cells in pairs(contents.cells) do
    columns[#columns + 1] = cells
  end
  for _, column in ipairs(columns) do
    local before = table.move(column, 1, #column, 1, {})
    for row, from in ipairs(order) do
      column[row] = before[from]
    end
  end
end

---@param source any A file's name, or columns.
---@param options? polydde.SeriesOptions
---@return polydde.series.Contents # It has a column beside the time, but perhaps none of numbers.
return function(source, options)
  local kind = type(source) == "string" and "file" or "columns"
  if kind ~= "file" and (type(source) ~= "table" or object.is(source)) then
    check.expected("series", "a file's name or a table of columns", source)
  end
  options = series_options.check(options == nil and {} or options, series_options[kind], "series")
  local contents = require("polydde.series." .. kind)(source, options)
  sort_rows(contents)
  contents.cubic, contents.hold = options.interpolation == "cubic", options.outside == "hold"
  return contents
end
