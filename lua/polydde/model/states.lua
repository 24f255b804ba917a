-- The states of a model: their names, and tables of one value per state.
local check = require "polydde.check"

---@alias polydde.State table<string|integer, number> One value per state, by name or position.

---@class polydde.States
---@field count integer
---@field named boolean False when the model gave a count.
---@field names string[] The names, or y1..yn.
---@field keys (string|integer)[] The keys of y: the names, or 1..n.
---@field index table<string|integer, integer> The position of each name, and of each position.
---@field metatable table Makes a table with those keys behave as y.
local States = {}
States.__index = States

---@param declared any
---@return string[] names
local function declared_names(declared)
  local names = {}
  if type(declared) == "number" then
    for i = 1, check.integer(check.limit(declared, "states", "states"), "states", 1) do
      names[i] = "y" .. i
    end
    return names
  elseif type(declared) ~= "table" or next(declared) == nil then
    check.expected("states", "a list of one or more names, or a count", declared)
  end
  for i, name in ipairs(check.list(declared, "states", "states")) do
    if type(name) ~= "string" or name == "" or name == "t" then
      check.expected(("states[%d]"):format(i), 'a name other than "t", which is the time', name)
    end
    names[i] = name
  end
  return names
end

---Only `keys` are stored in y. The other way to name a state leads to the same entry.
---@param states polydde.States
---@param outputs string[] Further keys, which a row of a solution has.
---@return table
local function state_metatable(states, outputs)
  local keys, index, count = states.keys, states.index, states.count
  ---@param key any
  ---@return string
  local function unknown(key)
    local names =
      table.move(outputs, 1, #outputs, count + 1, table.move(states.names, 1, count, 1, {}))
    return check.unknown(outputs[1] and "state or output" or "state", key, names)
  end
  return {
    __index = function(y, key)
      local position = index[key]
      if position then
        return rawget(y, keys[position])
      elseif type(key) ~= "number" then
        error(unknown(key), 2)
      end
    end,
    __newindex = function(y, key, value)
      rawset(y, keys[index[key]] or error(unknown(key), 2), value)
    end,
    __len = function()
      return count
    end,
    __pairs = function(y)
      local position = 0
      return function()
        position = position + 1
        local key = keys[position] or outputs[position - count]
        return key, key and y[key]
      end
    end,
    state_keys = keys,
  }
end

---@param declared any The `states` of a model.
---@return polydde.States
function States.new(declared)
  local names, named = declared_names(declared), type(declared) == "table"
  local states = { count = #names, named = named, names = names, keys = {}, index = {} }
  for i, name in ipairs(names) do
    if states.index[name] then
      check.fail("states: %s is named twice", check.describe(name))
    end
    states.index[name], states.index[i], states.keys[i] = i, i, named and name or i
  end
  states.metatable = state_metatable(states, {})
  return setmetatable(states, States)
end

---@param key any A state's name or position.
---@param field string
---@return integer
function States:position(key, field)
  return self.index[key] or check.fail("%s: %s", field, check.unknown("state", key, self.names))
end

---A row of a solution can stand for a state.
---@param values table
---@return table
local function without_outputs(values)
  local metatable = getmetatable(values)
  if type(metatable) ~= "table" or not metatable.state_keys then
    return values
  end
  local copy = {}
  for _, key in ipairs(metatable.state_keys) do
    copy[key] = values[key]
  end
  return copy
end

---Checks a table of numbers by state.
---@param values any
---@param field string
---@param check_number fun(value: any, field: string): number Such as check.finite.
---@param partial? boolean Whether states may be left out.
---@return number[] by_position
function States:read(values, field, check_number, partial)
  local array = {}
  for key, value in pairs(without_outputs(check.table(values, field))) do
    local position = self.index[key] or self:position(key, field)
    if array[position] then
      check.fail('%s: state "%s" is given by name and by position', field, self.names[position])
    end
    -- Every check accepts a positive finite number, which spares building the field's name.
    local plain = type(value) == "number" and value > 0 and value < math.huge
    array[position] = plain and value or check_number(value, field .. "." .. self.names[position])
  end
  for position = 1, partial and 0 or self.count do
    if not array[position] then
      check.fail('%s: no value for state "%s"', field, self.names[position])
    end
  end
  return array
end

---The y that a user's function expects.
---@param array number[]
---@param offset? integer The entries of `array` to pass over.
---@return polydde.State
function States:view(array, offset)
  local y, keys = {}, self.keys
  offset = offset or 0
  for position = 1, #keys do
    y[keys[position]] = array[offset + position] or 0.0
  end
  return setmetatable(y, self.metatable)
end

---@param outputs string[]
---@return table metatable Of a y that holds these outputs as well.
function States:row_metatable(outputs)
  return state_metatable(self, outputs)
end

return States
