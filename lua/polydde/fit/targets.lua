-- What a fit aims at: the columns that match the model's outputs, with their weights.
local check = require "polydde.check"
local names = require "polydde.series.names"
local object = require "polydde.series.object"

---@class polydde.fit.Target One output of the model, and the observations of it that count.
---@field name string The state, or the key in what `observe` returns.
---@field column string
---@field log boolean
---@field t number[]
---@field observed number[]
---@field factor number[] The square root of each weight.

local targets = {}

---@class polydde.fit.Matching
---@field data polydde.Series
---@field used table<number[], boolean> The columns that serve some purpose.

---Spreads an option over the outputs: it is one value for all, or a table by output.
---@param given any
---@param field string
---@param outputs string[]
---@return table<string, any>
local function by_output(given, field, outputs)
  local is_map = type(given) == "table" and given[1] == nil
  local values = {}
  for _, name in ipairs(outputs) do
    values[name] = not is_map and given or nil
  end
  for name, value in pairs(is_map and given or {}) do
    values[check.choice(name, field, outputs)] = value
  end
  return values
end

---@param given any
---@param outputs string[]
---@return table<string, boolean>
local function logarithmic(given, outputs)
  local chosen = {}
  if type(given) == "table" and given[1] ~= nil then
    for _, name in ipairs(check.list(given, "log")) do
      chosen[check.choice(name, "log", outputs)] = true
    end
    return chosen
  end
  for name, value in pairs(by_output(given, "log", outputs)) do
    chosen[name] = check.boolean(value, "log")
  end
  return chosen
end

---@param matching polydde.fit.Matching
---@param given any A number, a column's name, a list by row, or a function of (t, value).
---@param field string
---@return fun(row: integer, value: number): any
local function by_row(matching, given, field)
  local data = matching.data
  if type(given) == "string" then
    given = data:column(given)
  end
  if type(given) ~= "table" then
    return function(row, value)
      return type(given) ~= "function" and given or given(data.t[row], value)
    end
  elseif #given ~= #data.t then
    check.fail("%s: expected one value for each of the %d rows, got %d", field, #data.t, #given)
  elseif object.contents(data).reordered and matching.used[given] == nil then
    check.fail(
      "%s: the rows were sorted by time, so give a column or a function, not a list",
      field
    )
  end
  matching.used[given] = true
  return function(row)
    return given[row]
  end
end

---@param matching polydde.fit.Matching
---@param name string
---@param weights any
---@param sd any
---@return fun(row: integer, value: number): number # The square root of a weight.
local function factors(matching, name, weights, sd)
  if weights ~= nil and sd ~= nil then
    check.fail("fit: %s has both `weights` and `sd`; give one of them", check.describe(name))
  end
  local field = (sd and "sd." or "weights.") .. name
  local given = by_row(matching, sd or weights or 1, field)
  return function(row, value)
    local number = given(row, value)
    if not (check.is_finite(number) and number > 0) then
      local where = ("%s at t = %s"):format(field, check.describe(matching.data.t[row]))
      return (sd and check.positive or check.non_negative)(number, where)
    end
    return sd and 1 / number or math.sqrt(number)
  end
end

---@param target polydde.fit.Target
---@param times number[]
---@param values number[]
---@param factor_at fun(row: integer, value: number): number
local function gather(target, times, values, factor_at)
  for row, value in ipairs(values) do
    local factor = value == value and factor_at(row, value) or 0
    if factor > 0 and target.log and value <= 0 then
      local where = ("log: %s at t = %s"):format(target.column, check.describe(times[row]))
      check.expected(where, "an observation > 0 (mark it missing, or give it the weight 0)", value)
    elseif factor > 0 then
      local count = #target.t + 1
      target.t[count], target.observed[count], target.factor[count] = times[row], value, factor
    end
  end
end

---@param contents polydde.series.Contents
---@param outputs string[]
---@return string[] matched The outputs that have a column.
---@return table<string, integer> index_by_name
local function match(contents, outputs)
  local index_by_name, matched = names.match(outputs, contents.names), {}
  local as_text = names.match(outputs, check.names(contents.text or {}))
  for _, name in ipairs(outputs) do
    if index_by_name[name] then
      matched[#matched + 1] = name
    elseif as_text[name] then
      error(contents.text[check.names(contents.text)[as_text[name]]], 0)
    elseif name == contents.time_name and name ~= "T" then
      local problem = "%s: %s was taken as the time; add a column of times, or name it by `time`"
      check.fail(problem, contents.source, check.describe(name))
    end
  end
  if #matched == 0 then
    local problem =
      "fit: no column of %s (%s) matches the model's %s; rename one, or give `observe`"
    check.fail(problem, contents.source, check.join(contents.names), check.join(outputs))
  end
  return matched, index_by_name
end

---@param matching polydde.fit.Matching
---@param warnings string[]
local function warn_of_unused(matching, warnings)
  local contents, unused = object.contents(matching.data), {}
  for index, name in ipairs(contents.names) do
    unused[#unused + 1] = not matching.used[contents.values[index]] and name or nil
  end
  if #unused > 0 then
    local warning = "%s: not fitted, as the model has nothing of that name: %s"
    warnings[#warnings + 1] = warning:format(contents.source, check.join(unused))
  end
end

---@param data polydde.Series
---@param outputs string[] What the model can be compared by.
---@param options polydde.FitOptions
---@param warnings string[] Is added to.
---@return polydde.fit.Target[]
function targets.new(data, outputs, options, warnings)
  local contents, list = object.contents(data), {}
  local matching = { data = data, used = {} }
  for _, values in ipairs(contents.values) do
    matching.used[values] = false
  end
  local matched, index_by_name = match(contents, outputs)
  local log = logarithmic(options.log, matched)
  local weights, sd =
    by_output(options.weights, "weights", matched), by_output(options.sd, "sd", matched)
  for _, name in ipairs(matched) do
    local column, values = contents.names[index_by_name[name]], contents.values[index_by_name[name]]
    local target =
      { name = name, column = column, log = log[name], t = {}, observed = {}, factor = {} }
    gather(target, data.t, values, factors(matching, name, weights[name], sd[name]))
    matching.used[values], list[#list + 1] = true, target.t[1] and target or nil
    if not target.t[1] then
      warnings[#warnings + 1] = ("%s: %s has no observation to fit"):format(contents.source, column)
    end
  end
  warn_of_unused(matching, warnings)
  return list
end

---@param list polydde.fit.Target[]
---@return number[] times Distinct and ascending.
---@return integer count Of observations.
function targets.times(list)
  local times, seen, count = {}, {}, 0
  for _, target in ipairs(list) do
    for _, t in ipairs(target.t) do
      times[#times + 1], seen[t], count = not seen[t] and t or nil, true, count + 1
    end
  end
  table.sort(times)
  return times, count
end

return targets
