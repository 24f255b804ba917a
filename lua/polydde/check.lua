-- Argument checks. Each returns the value that it checked, or raises a message of the form
-- "FIELD: expected THIS, got THAT".
local limits = require "polydde.limits"
local spelling = require "polydde.spelling"

local check = {}

local huge = math.huge
local LONGEST_QUOTE = 60
local MOST_LISTED = 16

---Raises a formatted message, without a position inside polydde.
---@param format string
---@param ... any
function check.fail(format, ...)
  error(format:format(...), 0)
end

---A number in few digits that still read back exactly, with a decimal point in any locale.
---@param number number
---@return string
local function number_text(number)
  if number ~= number then
    return "NaN"
  elseif math.type(number) == "integer" then
    return tostring(number)
  end
  local text = ("%.15g"):format(number)
  if tonumber(text) ~= number then
    text = ("%.17g"):format(number)
  end
  return (text:gsub(",", "."))
end

---Any value as a message shows it.
---@param value any
---@return string
function check.describe(value)
  local kind = type(value)
  if kind == "number" then
    return number_text(value)
  elseif kind == "string" then
    local shown = #value > LONGEST_QUOTE and value:sub(1, LONGEST_QUOTE) .. "..." or value
    return '"' .. shown:gsub("%c", "?") .. '"'
  elseif kind == "nil" or kind == "boolean" then
    return tostring(value)
  end
  return "a " .. kind
end

---@param field string
---@param expected string
---@param value any
function check.expected(field, expected, value)
  check.fail("%s: expected %s, got %s", field, expected, check.describe(value))
end

---"a, b, c", cut short when there are many.
---@param items any[]
---@return string
function check.join(items)
  local shown = {}
  for i = 1, math.min(#items, MOST_LISTED) do
    shown[i] = tostring(items[i])
  end
  return table.concat(shown, ", ") .. (#items > MOST_LISTED and ", ..." or "")
end

---The text 'unknown state "i" (did you mean "I"?)', or with the candidates if none is near.
---@param noun string
---@param name any
---@param candidates any[]
---@return string
function check.unknown(noun, name, candidates)
  local nearest = spelling.nearest(name, candidates)
  local hint = nearest and ('did you mean "%s"?'):format(nearest)
    or #candidates == 0 and "there are none"
    or "expected one of " .. check.join(candidates)
  return ("unknown %s %s (%s)"):format(noun, check.describe(name), hint)
end

---The string keys of a table, sorted.
---@param map table
---@return string[]
function check.names(map)
  local names = {}
  for key in pairs(map) do
    if type(key) == "string" then
      names[#names + 1] = key
    end
  end
  table.sort(names)
  return names
end

---@param value any
---@param field string
---@return table
function check.table(value, field)
  if type(value) ~= "table" then
    check.expected(field, "a table", value)
  end
  return value
end

local sets = setmetatable({}, { __mode = "k" })

---A table with no key outside `allowed`.
---@param value any
---@param field string
---@param allowed string[] Remembered, so it must not change afterwards.
---@return table
function check.fields(value, field, allowed)
  local set = sets[allowed]
  if not set then
    set = {}
    for _, name in ipairs(allowed) do
      set[name] = true
    end
    sets[allowed] = set
  end
  for key in pairs(check.table(value, field)) do
    if not set[key] then
      check.fail("%s: %s", field, check.unknown("field", key, allowed))
    end
  end
  return value
end

---@param value any
---@return boolean
function check.is_finite(value)
  return type(value) == "number" and value > -huge and value < huge
end

---A number that may be infinite, but not NaN.
---@param value any
---@param field string
---@return number
function check.number(value, field)
  if type(value) ~= "number" or value ~= value then
    check.expected(field, "a number", value)
  end
  return value
end

---@param value any
---@param field string
---@return number
function check.finite(value, field)
  if not check.is_finite(value) then
    check.expected(field, "a finite number", value)
  end
  return value
end

---@param value any
---@param field string
---@return number
function check.positive(value, field)
  if not (check.is_finite(value) and value > 0) then
    check.expected(field, "a finite number > 0", value)
  end
  return value
end

---@param value any
---@param field string
---@return number
function check.non_negative(value, field)
  if not (check.is_finite(value) and value >= 0) then
    check.expected(field, "a finite number >= 0", value)
  end
  return value
end

---A whole number, which may be written as a float.
---@param value any
---@param field string
---@param least integer
---@param greatest? integer
---@return integer
function check.integer(value, field, least, greatest)
  local whole = type(value) == "number" and math.tointeger(value)
  if not whole or whole < least or greatest and whole > greatest then
    local range = greatest and ("from %d to %d"):format(least, greatest) or ">= " .. least
    check.expected(field, "a whole number " .. range, value)
  end
  return whole
end

---@param value any
---@param field string
---@return boolean
function check.boolean(value, field)
  if type(value) ~= "boolean" then
    check.expected(field, "true or false", value)
  end
  return value
end

---@param value any
---@param field string
---@return string
function check.string(value, field)
  if type(value) ~= "string" then
    check.expected(field, "a string", value)
  end
  return value
end

---@param value any
---@param field string
---@return function
function check.func(value, field)
  if type(value) ~= "function" then
    check.expected(field, "a function", value)
  end
  return value
end

---@generic T
---@param value T
---@param field string
---@param choices T[]
---@return T
function check.choice(value, field, choices)
  for _, choice in ipairs(choices) do
    if value == choice then
      return value
    end
  end
  check.fail("%s: %s", field, check.unknown("value", value, choices))
end

---The value of a parameter that the model declares.
---@param name any
---@param field string
---@param declared table The model's parameters.
---@return any
function check.parameter(name, field, declared)
  if declared[name] == nil then
    check.fail("%s: %s", field, check.unknown("parameter", name, check.names(declared)))
  end
  return declared[name]
end

---A count within one of the limits.
---@param count number
---@param field string
---@param limit string A key of polydde.limits.
---@return number
function check.limit(count, field, limit)
  if count > limits[limit] then
    local text = check.describe(count)
    check.fail("%s: %s is past the limit of %d %s", field, text, limits[limit], limit)
  end
  return count
end

---A table with the keys 1..n and no others.
---@param value any
---@param field string
---@param limit? string A key of polydde.limits, for its length.
---@return any[]
function check.list(value, field, limit)
  if type(value) ~= "table" then
    check.expected(field, "a list", value)
  end
  local length, count = #value, 0
  if limit then
    check.limit(length, field, limit)
  end
  for key in pairs(value) do
    if math.type(key) ~= "integer" or key < 1 or key > length then
      check.fail("%s: expected a list, got a table with the key %s", field, check.describe(key))
    end
    count = count + 1
  end
  if count ~= length then
    check.fail("%s: expected a list, got a table with gaps", field)
  end
  return value
end

---A list of finite numbers.
---@param value any
---@param field string
---@param limit? string A key of polydde.limits, for its length.
---@return number[] copy
function check.numbers(value, field, limit)
  local copy = {}
  for i = 1, #check.list(value, field, limit) do
    local number = value[i]
    if not check.is_finite(number) then
      check.finite(number, ("%s[%d]"):format(field, i))
    end
    copy[i] = number
  end
  return copy
end

---A time, or a list of them.
---@param value any
---@param field string
---@return number[] copy
function check.times(value, field)
  return check.numbers(type(value) == "number" and { value } or value, field, "times")
end

return check
