-- The free parameters of a fit: their starts and bounds.
local check = require "polydde.check"

---@class polydde.Free
---@field start? number By default the parameter's value in the model.
---@field min? number
---@field max? number

---@class polydde.fit.Parameter
---@field name string
---@field start number
---@field min number
---@field max number
---@field scale number Its order of size, which is never 0.

local FIELDS = { "start", "min", "max" }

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

---@param name string
---@param given any
---@param value number The parameter's value in the model.
---@return polydde.fit.Parameter
local function parameter(name, given, value)
  local field = "free." .. name
  given = type(given) == "number" and { start = given } or check.fields(given, field, FIELDS)
  local start = check.finite(given.start == nil and value or given.start, field .. ".start") + 0.0
  local min = given.min == nil and -math.huge or check.number(given.min, field .. ".min") + 0.0
  local max = given.max == nil and math.huge or check.number(given.max, field .. ".max") + 0.0
  local bounds = ("min = %s and max = %s"):format(check.describe(min), check.describe(max))
  if min >= max then
    check.fail("%s: expected min < max, got %s", field, bounds)
  elseif start < min or start > max then
    check.expected(field .. ".start", "a number between " .. bounds, start)
  end
  local scale = start ~= 0 and math.abs(start) or max - min < math.huge and (max - min) / 10 or 1
  return { name = name, start = start, min = min, max = max, scale = scale }
end

---@param given any The option `free`.
---@param declared table The model's parameters.
---@param overrides table The option `params`.
---@return polydde.fit.Parameter[] # In the order of their names.
return function(given, declared, overrides)
  local free, parameters = by_name(given), {}
  local names = check.names(free)
  if check.limit(#names, "free", "free_parameters") == 0 then
    check.fail "free: expected at least one parameter"
  end
  for j, name in ipairs(names) do
    check.parameter(name, "free", declared)
    local value = overrides[name] or declared[name]
    if type(value) ~= "number" then
      check.expected("free." .. name, "a parameter that is a number", value)
    end
    parameters[j] = parameter(name, free[name], value)
  end
  return parameters
end
