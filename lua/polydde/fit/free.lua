-- The free parameters of a fit: their starts, bounds and priors.
local check = require "polydde.check"

---@class polydde.Free
---@field start? number By default the parameter's value in the model.
---@field min? number
---@field max? number
---@field by_group? boolean Each group has its own.
---@field prior? polydde.Prior For the posterior only; flat by default.

---@class polydde.fit.Parameter
---@field name string
---@field label string The name, and the group's in brackets if it has one.
---@field group? polydde.fit.Group
---@field start number
---@field min number
---@field max number
---@field scale number Its order of size, which is never 0.
---@field usual number The size that it would be given if it started from 0.
---@field prior? fun(x: number): number
---@field step? number The last step of a difference, over its size.
---@field opened? "min"|"max" The bound that the model refused.

local FIELDS = { "start", "min", "max", "by_group", "prior" }
local LEAST_SCALE = 1e-150 -- Its square must not underflow.

---@param given any
---@return table<string, any> # With the names of a list as keys.
local function by_name(given)
  local declared = {}
  for key, value in pairs(check.table(given, "free")) do
    local listed = math.type(key) == "integer"
    local name = check.string(listed and value or key, "free: a parameter's name")
    if declared[name] then
      check.fail("free: %s is given twice", check.describe(name))
    end
    declared[name] = listed and {} or value
  end
  return declared
end

---@param min number
---@param max number
---@return number
local function middle(min, max)
  return min > 0 and math.sqrt(min) * math.sqrt(max) or min / 2 + max / 2
end

---@param name string
---@param given any
---@param value number The parameter's value in the model.
---@param is_one_of_many boolean Whether there are other starts, so that this one matters little.
---@return polydde.fit.Parameter
---@return boolean by_group
local function parameter(name, given, value, is_one_of_many)
  local field = "free." .. name
  given = type(given) == "number" and { start = given } or check.fields(given, field, FIELDS)
  local start = check.finite(given.start == nil and value or given.start, field .. ".start") + 0.0
  local min = given.min == nil and -math.huge or check.number(given.min, field .. ".min") + 0.0
  local max = given.max == nil and math.huge or check.number(given.max, field .. ".max") + 0.0
  local bounds = ("min = %s and max = %s"):format(check.describe(min), check.describe(max))
  local is_bounded = max - min < math.huge
  if min >= max then
    check.fail("%s: expected min < max, got %s", field, bounds)
  elseif start < min or start > max then
    start = is_one_of_many and is_bounded and given.start == nil and middle(min, max)
      or check.expected(field .. ".start", "a number between " .. bounds, start)
  end
  local usual = is_bounded and (max - min) / 10 or 1
  return {
    name = name,
    label = name,
    start = start,
    min = min,
    max = max,
    scale = math.abs(start) > LEAST_SCALE and math.abs(start) or usual,
    usual = usual,
    prior = given.prior ~= nil and require "polydde.fit.prior"(given.prior, field .. ".prior")
      or nil,
  },
    given.by_group ~= nil and check.boolean(given.by_group, field .. ".by_group")
end

---@param shared polydde.fit.Parameter
---@param groups polydde.fit.Group[]
---@param parameters polydde.fit.Parameter[] Is added to.
local function add_by_group(shared, groups, parameters)
  if not groups[1].name then
    check.fail("free.%s: by_group needs groups; give `group` (--group COLUMN)", shared.name)
  end
  for _, group in ipairs(groups) do
    local own = {}
    for field, value in pairs(shared) do
      own[field] = value
    end
    own.group, own.label = group, ("%s[%s]"):format(shared.name, group.name)
    parameters[#parameters + 1] = own
  end
end

---@param options polydde.FitOptions
---@param declared table The model's parameters.
---@param overrides table The option `params`.
---@param groups? polydde.fit.Group[] Without them, every parameter is shared.
---@return polydde.fit.Parameter[] # In the order of their names, and then of the groups.
return function(options, declared, overrides, groups)
  local free, parameters = by_name(options.free), {}
  for _, name in ipairs(check.names(free)) do
    check.parameter(name, "free", declared)
    local value = overrides[name] or declared[name]
    if type(value) ~= "number" then
      check.expected("free." .. name, "a parameter that is a number", value)
    elseif groups and groups[1].covariates[name] then
      check.fail("free: %s is a covariate, so it cannot be fitted", name)
    end
    local shared, by_group = parameter(name, free[name], value, (options.starts or 1) ~= 1)
    if by_group and groups then
      add_by_group(shared, groups, parameters)
    else
      parameters[#parameters + 1] = shared
    end
  end
  if check.limit(#parameters, "free", "free_parameters") == 0 then
    check.fail "free: expected at least one parameter"
  end
  return parameters
end
