-- The series object: columns by name, and their values at any time between the observations.

local check = require "polydde.check"
local curve = require "polydde.series.curve"
local names = require "polydde.series.names"

local object = { made = 0 } -- How many series there have been.

---@class polydde.Series
---@field t number[] The times, ascending.
---@field columns string[] The other columns' names. Each is a field: an array, NaN if missing.
---@field warnings string[] What was set aside in reading.
---@overload fun(t: number): table<string, number>
local methods = {}

---@class polydde.series.Contents: polydde.series.Axis
---@field source string The file's name, or "series", for messages.
---@field time_name string The header of the time column.
---@field headers string[] Of every named column, in the file's order.
---@field cells table<string, string[]> Their text, by header.
---@field lines integer[] Where each row stands in the file or the table.
---@field decimal "."|","
---@field names string[] The columns of numbers, without the time.
---@field values number[][] In the order of the names.
---@field text table<string, string> Why a column is not among the names, by header.
---@field damaged table<string, string> The same, for those that were meant to hold numbers.
---@field set_aside string[] A warning for each such column.
---@field text_problem string? The first such reason.
---@field warnings string[]
---@field reordered boolean? Whether the rows were given in another order.
---@field cubic boolean?
---@field hold boolean?
---@field curves (polydde.series.Curve|number)[]? A number: the time that has two values.
---@field index table<string, integer>? Names already looked up; 0 is the time.
---@field row table? The metatable of rows.

local series_type = { __name = "polydde.series" }

---@type table<polydde.Series, polydde.series.Contents>
local contents_of = setmetatable({}, { __mode = "k" })

---@param reasons table<string, string> By header.
---@param name string
---@return string?
local function reason_for(reasons, name)
  for header, reason in pairs(reasons) do
    if names.stem(header) == names.stem(name) then
      return reason
    end
  end
end

---@param contents polydde.series.Contents
---@param name string
---@return string
local function no_such_column(contents, name)
  return reason_for(contents.text, name)
    or contents.source .. ": " .. check.unknown("column", name, contents.names)
end

---@param contents polydde.series.Contents
---@param name string|integer
---@return integer? index 0 for the time.
---@return string? problem
local function find(contents, name)
  local index = contents.index[name]
  if not index and type(name) == "string" then
    index = names.match({ name }, contents.names)[name]
      or (names.match({ name }, { contents.time_name })[name] and 0)
    contents.index[name] = index
  end
  return index, not index and no_such_column(contents, tostring(name)) or nil
end

---A column's curve, made on first use.
---@param contents polydde.series.Contents
---@param index integer
---@return polydde.series.Curve|number # A number: the time at which it has two values.
function object.curve(contents, index)
  if not contents.curves[index] then
    local made, clash = curve.new(contents.t, contents.values[index], contents.cubic)
    contents.curves[index] = made or clash
  end
  return contents.curves[index]
end

---@param contents polydde.series.Contents
---@param index integer
---@param t number
---@return number?
local function value_at(contents, index, t)
  local shape = contents.curves[index] or object.curve(contents, index)
  return type(shape) == "table" and curve.value(shape, t, contents.hold) or nil
end

---@param contents polydde.series.Contents
---@param index integer
---@param t number
---@return string
local function why_no_value(contents, index, t)
  local shape = contents.curves[index]
  local column = ('%s: column "%s"'):format(contents.source, contents.names[index])
  if type(shape) == "number" then
    return ("%s has different values at t = %s, so it cannot be interpolated"):format(
      column,
      check.describe(shape)
    )
  elseif #shape.t == 0 then
    return column .. " has no values"
  end
  local problem =
    '%s covers t = %s to %s but is needed at t = %s; add data, or give outside = "hold"'
  return problem:format(
    column,
    check.describe(shape.t[1]),
    check.describe(shape.t[#shape.t]),
    check.describe(t)
  )
end

-- A row that lacks some column keeps its time under this key, to say why when that column is read.
local time_key = {}

---@param contents polydde.series.Contents
---@return table # The metatable of rows, which finds a column under another spelling.
local function row_type(contents)
  ---@param row table
  ---@param name string
  ---@return number
  local function read(row, name)
    local index, problem = find(contents, name)
    if not index or index == 0 then
      error(problem or ('"%s" is the time of %s'):format(name, contents.source), 2)
    end
    return rawget(row, contents.names[index])
      or error(why_no_value(contents, index, rawget(row, time_key)), 2)
  end
  return { __index = read }
end

---@param t number
---@return table<string, number>
function series_type:__call(t)
  local contents = contents_of[self]
  if type(t) ~= "number" or t ~= t then
    error(("%s: the time must be a number, not %s"):format(contents.source, check.describe(t)), 2)
  end
  local row, covered = {}, false
  for index, name in ipairs(contents.names) do
    local value = value_at(contents, index, t)
    if value then
      row[name], covered = value, true
    else
      row[time_key] = t
    end
  end
  if not covered then
    error(why_no_value(contents, 1, t), 2)
  end
  return setmetatable(row, contents.row)
end

---@param name string
---@return any # Nothing for a column that does not exist, as from any table.
function series_type:__index(name)
  local contents = contents_of[self]
  local index = not methods[name] and find(contents, name)
  local damage = not (methods[name] or index) and reason_for(contents.damaged, tostring(name))
  if damage then
    error(damage, 2)
  end
  return methods[name] or (index == 0 and contents.t) or contents.values[index]
end

---@return string
function series_type:__tostring()
  local contents = contents_of[self]
  return ("%s: %d rows of %s"):format(contents.source, #contents.t, check.join(contents.names))
end

---A column by name, even one that is called "columns" or "knots".
---@param name string
---@return number[]
function methods:column(name)
  local contents = contents_of[self] or error("write data:column(name), with a colon", 2)
  local index, problem = find(contents, name)
  return index == 0 and contents.t or contents.values[index] or error(problem, 2)
end

---The distinct times, at which the interpolant is not smooth.
---@return number[]
function methods:knots()
  local contents = contents_of[self] or error("write data:knots(), with a colon", 2)
  local knots = {}
  for _, t in ipairs(contents.t) do
    if t ~= knots[#knots] then
      knots[#knots + 1] = t
    end
  end
  return knots
end

---@param contents polydde.series.Contents With its rows in order of time.
---@return polydde.Series
function object.new(contents)
  local series = {}
  object.made = object.made + 1
  for index, name in ipairs(contents.names) do
    series[name] = not methods[name] and contents.values[index] or nil
  end
  series.t, series.warnings =
    contents.t, table.move(contents.warnings, 1, #contents.warnings, 1, {})
  table.move(contents.set_aside, 1, #contents.set_aside, #series.warnings + 1, series.warnings)
  series.columns = table.move(contents.names, 1, #contents.names, 1, {})
  contents.curves, contents.index, contents.row = {}, {}, row_type(contents)
  contents_of[series] = contents
  return setmetatable(series, series_type)
end

---@param value any
---@return boolean
function object.is(value)
  return contents_of[value] ~= nil
end

---@param series polydde.Series
---@return polydde.series.Contents # Not to be changed.
function object.contents(series)
  return contents_of[series]
end

---@param series polydde.Series
---@param states string[]
---@return fun(t: number): ... # One number for each state.
function object.history(series, states)
  local contents = contents_of[series]
  local index_by_name, values = names.match(states, contents.names), {}
  for _, state in ipairs(states) do
    if not index_by_name[state] then
      error("history: " .. no_such_column(contents, state), 0)
    end
  end
  return function(t)
    for position, state in ipairs(states) do
      local index = index_by_name[state]
      values[position] = value_at(contents, index, t)
        or error("history: " .. why_no_value(contents, index, t), 0)
    end
    return table.unpack(values)
  end
end

return object
