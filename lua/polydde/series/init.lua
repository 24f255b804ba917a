-- polydde.series: observations in time, from a file or from columns.
local object = require "polydde.series.object"
local read_contents = require "polydde.series.contents"

---Observations in time. `data(t).I` interpolates a column, and `data.I` is that column's array.
---@param source string|table<string, number[]> A file's name, or columns with the times in `t`.
---@param options? polydde.SeriesOptions
---@return polydde.Series
return function(source, options)
  local contents = read_contents(source, options)
  if #contents.names == 0 then
    error(contents.text_problem, 0)
  end
  return object.new(contents)
end
