-- What a fit aims at: each state or output that was measured, with its column, noise and weights.
local check = require "polydde.check"
local names = require "polydde.series.names"
local noise = require "polydde.fit.noise"

---@class polydde.fit.Target
---@field name string The state, the output, or the key in what `observe` returns.
---@field column string
---@field rows? table<integer, true> If it takes only some.
---@field family polydde.fit.Family
---@field own_spread boolean
---@field weight fun(row: integer, value: number): number
---@field loq fun(row: integer): number? The limit of quantification.

local targets = {}

local COLUMN_FIELDS = { "column", "where" }

---Spreads an option over the targets: it is one value for all, or a table by name.
---@param given any
---@param field string
---@param fitted string[]
---@return table<string, any>
local function by_name(given, field, fitted)
  local is_map, values = type(given) == "table" and given[1] == nil, {}
  for _, name in ipairs(is_map and {} or fitted) do
    values[name] = given
  end
  for name, value in pairs(is_map and given or {}) do
    values[check.choice(name, field, fitted)] = value
  end
  return values
end

---@param options polydde.FitOptions
---@param fitted string[]
---@return table<string, polydde.fit.Family>
local function families(options, fitted)
  local chosen, log = by_name(options.noise, "noise", fitted), {}
  if type(options.log) == "table" and options.log[1] ~= nil then
    for _, name in ipairs(check.list(options.log, "log")) do
      log[check.choice(name, "log", fitted)] = true
    end
  else
    log = by_name(options.log, "log", fitted)
  end
  for _, name in ipairs(fitted) do
    local is_log = log[name] ~= nil and check.boolean(log[name], "log")
    local default = is_log and "lognormal" or "normal"
    local family =
      check.choice(chosen[name] == nil and default or chosen[name], "noise", noise.names)
    if is_log and family ~= default then
      check.fail("fit: `log` means lognormal noise, but the noise of %s is %s", name, family)
    end
    chosen[name] = noise.families[family]
  end
  return chosen
end

---@param records polydde.fit.Records
---@param given any A number, a column's name, a list by row, or a function of (t, value).
---@param field string
---@return fun(row: integer, value: number): any
local function by_row(records, given, field)
  if type(given) == "string" then
    local header = records:header(given, field)
    return function(row)
      return records:number(header, row) or 0 / 0
    end
  elseif type(given) ~= "table" then
    return function(row, value)
      return type(given) ~= "function" and given or given(records.t[row], value)
    end
  end
  local is_column = false
  for header, column in pairs(records.numbers_of) do
    records.used[header], is_column =
      records.used[header] or column == given or nil, is_column or column == given
  end
  if #given ~= #records.t then
    check.fail("%s: expected one value for each of the %d rows, got %d", field, #records.t, #given)
  elseif records.contents.reordered and not is_column then
    check.fail(
      "%s: the rows were sorted by time, so give a column or a function, not a list",
      field
    )
  end
  return function(row)
    return given[row]
  end
end

---@param records polydde.fit.Records
---@param target polydde.fit.Target
---@param weights any
---@param sd any
---@return fun(row: integer, value: number): number
local function weigher(records, target, weights, sd)
  if weights ~= nil and sd ~= nil then
    check.fail("fit: %s has both `weights` and `sd`; give one of them", check.describe(target.name))
  elseif sd ~= nil and target.family.counts then
    check.fail(
      "fit: %s noise sets the variance of %s, so drop `sd`",
      target.family.name,
      target.name
    )
  end
  local field = (sd and "sd." or "weights.") .. target.name
  local given = by_row(records, sd or weights or 1, field)
  return function(row, value)
    local number = given(row, value)
    if not (check.is_finite(number) and number > 0) then
      local where = ("%s at t = %s"):format(field, check.describe(records.t[row]))
      return (sd and check.positive or check.non_negative)(number, where)
    end
    return sd and number ^ -2 or number
  end
end

---@param records polydde.fit.Records
---@param given? number|string
---@return fun(row: integer): number?
local function limiter(records, given)
  local header = type(given) == "string" and records:header(given, "loq")
  local fixed = given ~= nil and not header and check.finite(given, "loq") or nil
  return function(row)
    return fixed or header and records:number(header, row) or nil
  end
end

---@param records polydde.fit.Records
---@param columns any
---@param comparable string[]
---@return polydde.fit.Target[]
local function named(records, columns, comparable)
  local list = {}
  for name in pairs(check.table(columns, "columns")) do
    local known = false
    for _, candidate in ipairs(comparable) do
      known = known or name == candidate
    end
    if not known then
      check.fail("columns: %s", check.unknown("state or output", name, comparable))
    end
  end
  for _, name in ipairs(comparable) do
    local given, field = columns[name], "columns." .. name
    if given ~= nil then
      given = type(given) == "table" and check.fields(given, field, COLUMN_FIELDS)
        or { column = given }
      local rows = given.where ~= nil and records:matching(given.where, field .. ".where") or nil
      list[#list + 1] = { name = name, column = records:header(given.column, field), rows = rows }
    end
  end
  return list
end

---Pairs the model's names with columns, by the option `columns` or else by name.
---@param records polydde.fit.Records
---@param options polydde.FitOptions
---@param comparable string[]
---@return polydde.fit.Target[] # With `name`, `column` and `rows` only; perhaps none.
function targets.match(records, options, comparable)
  if options.columns ~= nil then
    return named(records, options.columns, comparable)
  end
  local contents, headers, list = records.contents, {}, {}
  for _, header in ipairs(contents.headers) do
    headers[#headers + 1] = header ~= contents.time_name and header or nil
  end
  local index_by_name = names.match(comparable, headers)
  for _, name in ipairs(comparable) do
    local header = headers[index_by_name[name]]
    if header then
      list[#list + 1], records.used[header] = { name = name, column = header }, true
    elseif name == contents.time_name and name ~= "T" then
      local problem = "%s was taken as the time; add a column of times, or name it by `time`"
      records:fail(nil, problem, check.describe(name))
    end
  end
  return list
end

---Gives the targets their noise, weights and limits.
---@param list polydde.fit.Target[]
---@param records polydde.fit.Records
---@param layout polydde.fit.Layout
---@param options polydde.FitOptions
function targets.complete(list, records, layout, options)
  local fitted = {}
  for i, target in ipairs(list) do
    fitted[i] = target.name
  end
  local family, loq = families(options, fitted), by_name(options.loq, "loq", fitted)
  local weights, sd = by_name(options.weights, "weights", fitted), by_name(options.sd, "sd", fitted)
  for _, target in ipairs(list) do
    local name = target.name
    target.family, target.own_spread = family[name], type(options.noise) == "table" and #list > 1
    target.weight = weigher(records, target, weights[name], sd[name])
    target.loq = limiter(records, loq[name] == nil and layout.loq or loq[name])
  end
end

return targets
