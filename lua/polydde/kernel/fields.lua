-- Checks of a constructor's table. Kernels are made afresh on every solve of a fit or a sweep, so
-- no message is put together until it is needed.
local check = require "polydde.check"

local fields = {}

local huge = math.huge

---A finite number above a bound.
---@param where string
---@param spec table
---@param name string
---@param bound number
---@return number
function fields.above(where, spec, name, bound)
  local value = spec[name]
  if not (type(value) == "number" and value > bound and value < huge) then
    local expected = bound == -huge and "a finite number" or "a finite number > " .. bound
    check.expected(where .. ": " .. name, expected, value)
  end
  return value
end

---A finite number >= 0.
---@param where string
---@param spec table
---@param name string
---@return number
function fields.lag(where, spec, name)
  local value = spec[name]
  if type(value) == "number" and value >= 0 and value < huge then
    return value
  end
  return check.non_negative(value, where .. ": " .. name)
end

---@param where string
---@param max any
---@param least number
---@param least_name string
---@return number
function fields.max(where, max, least, least_name)
  if not (type(max) == "number" and max > least) then
    local expected = ("a number > %s (%s)"):format(least_name, check.describe(least))
    check.expected(where .. ": max", expected, max)
  end
  return max
end

---A bounded support.
---@param where string
---@param spec table
---@return number min
---@return number max
function fields.window(where, spec)
  local min = fields.lag(where, spec, "min")
  return min, fields.max(where, fields.above(where, spec, "max", -huge), min, "min")
end

---The one of `names` that is given.
---@param where string
---@param spec table
---@param names string[]
---@return string
function fields.one_of(where, spec, names)
  local found
  for i = 1, #names do
    if spec[names[i]] ~= nil then
      if found then
        check.fail("%s: %s and %s contradict each other; give one of them", where, found, names[i])
      end
      found = names[i]
    end
  end
  return found or check.fail("%s: expected one of the fields %s", where, check.join(names))
end

---Whether the density is taken as it is written.
---@param where string
---@param spec table
---@return boolean
function fields.as_written(where, spec)
  return spec.normalize ~= nil and not check.boolean(spec.normalize, where .. ": normalize")
end

return fields
