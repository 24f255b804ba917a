-- The delays of a model: checked, flattened to one number each, and laid out as z.
local check = require "polydde.check"
local count_singles = require("polydde.native.solve").count_singles
local is_kernel = require("polydde.native.kernel").is

---@class polydde.Delay
---@field of? string|integer|fun(t: number, y: polydde.State, p: table): number Default: all states.
---@field lag? number|fun(t: number, y: polydde.State, p: table, z: table): number
---@field max_lag? number A bound on a `lag` function, which lets old history be dropped.
---@field derivative? boolean The past derivative of the state: a neutral equation.
---@field kernel? polydde.Kernel The distribution of lags.

---@class polydde.FlatDelay One number of z.
---@field key string|integer
---@field state? integer Either this,
---@field of? function or this.
---@field lag? number|function Either this,
---@field kernel? polydde.Kernel or this.
---@field max_lag? number
---@field derivative? boolean
---@field depth? integer Of a lag that reads z; see solve/nesting.lua.

---A network has a million delays, so nothing is made for each of the `singles`, nor for each state
---of a delay of every state: bindings/plan.c expands them.
---@class polydde.Delays
---@field states polydde.States
---@field declared table
---@field count integer The numbers in z.
---@field singles integer Keys 1..singles are each a state at a constant lag, and start z.
---@field entries polydde.FlatDelay[] One for each other key, in order; of every state if neither
---`state` nor `of` is set.
---@field first table<string|integer, integer> Where the values of each of those keys start in z.
---@field whole table<string|integer, true> The keys without `of`, which hold every state.
---@field has_functions boolean Whether any `of` or `lag` is one.
---@field keys (string|integer)[] The keys of z: 1..n, then the names, sorted. Made when first read,
---@field flat polydde.FlatDelay[] as is this, which has an entry for each number of z.
local Delays = {}

local FIELDS = { "of", "lag", "max_lag", "derivative", "kernel" }

---@param key string|integer
---@return string
function Delays.field(key)
  return type(key) == "string" and "delays." .. key or "delays[" .. key .. "]"
end

---@param declared table
---@param singles integer
---@return (string|integer)[] keys Those after the singles.
local function ordered_keys(declared, singles)
  local keys, length = {}, singles
  while declared[length + 1] ~= nil do
    length = length + 1
    keys[length - singles] = check.limit(length, "delays", "delays")
  end
  local names = keys[1] and {} or keys
  for key in pairs(declared) do
    if type(key) == "string" then
      names[#names + 1] = key
    elseif math.type(key) ~= "integer" or key < 1 or key > length then
      check.expected("delays", "names, or 1..n without gaps, as keys", key)
    end
  end
  if names[2] then
    table.sort(names)
  end
  return names == keys and keys or table.move(names, 1, #names, #keys + 1, keys)
end

---@param delay table
---@param field string
local function check_lag(delay, field)
  local lag, max_lag = delay.lag, delay.max_lag
  if type(lag) ~= "function" and not (check.is_finite(lag) and lag >= 0) then
    check.expected(field .. ".lag", "a finite number >= 0 or a function", lag)
  end
  if max_lag ~= nil and max_lag ~= math.huge then
    check.positive(max_lag, field .. ".max_lag")
    if type(lag) == "number" and lag > max_lag then
      check.expected(field .. ".lag", "at most max_lag = " .. check.describe(max_lag), lag)
    end
  end
end

---@param delay table
---@param field string
local function check_kernel(delay, field)
  if not is_kernel(delay.kernel) then
    check.expected(field .. ".kernel", "a kernel made by polydde.kernel", delay.kernel)
  elseif delay.max_lag ~= nil then
    check.fail("%s: `max_lag` goes with `lag`, not with `kernel`", field)
  end
end

---@param delay any
---@param field string
local function check_delay(delay, field)
  check.fields(delay, field, FIELDS)
  if delay.derivative ~= nil then
    check.boolean(delay.derivative, field .. ".derivative")
  end
  if delay.derivative and type(delay.of) == "function" then
    check.fail("%s: `derivative` needs `of` to be a state, not a function", field)
  end
  if (delay.lag == nil) == (delay.kernel == nil) then
    local given = delay.lag == nil and "neither" or "both"
    check.fail("%s: expected one of `lag` and `kernel`, got %s", field, given)
  elseif delay.kernel == nil then
    check_lag(delay, field)
  else
    check_kernel(delay, field)
  end
end

---The usual delay, which needs no further check: a kernel or a constant lag, and perhaps `of`.
---@param delay any
---@return boolean
local function is_plain(delay)
  if type(delay) ~= "table" or getmetatable(delay) ~= nil then
    return false
  end
  local lags = 0
  for name, value in next, delay do
    if name == "lag" and type(value) == "number" and value >= 0 and value < math.huge then
      lags = lags + 1
    elseif name == "kernel" and is_kernel(value) then
      lags = lags + 1
    elseif name ~= "of" then
      return false
    end
  end
  return lags == 1
end

---@param key string|integer
---@param delay polydde.Delay
---@param state? integer
---@return polydde.FlatDelay
local function flat_delay(key, delay, state)
  return {
    key = key,
    state = state,
    of = not state and delay.of or nil,
    lag = delay.lag,
    kernel = delay.kernel,
    max_lag = delay.max_lag ~= math.huge and delay.max_lag or nil,
    derivative = delay.derivative,
  }
end

---@param key string|integer
---@param delay any
function Delays:add(key, delay)
  local states = self.states
  if not is_plain(delay) then
    check_delay(delay, Delays.field(key))
  end
  local of, state = delay.of, nil
  if of ~= nil and type(of) ~= "function" then
    state = states.index[of] or states:position(of, Delays.field(key) .. ".of")
  end
  self.entries[#self.entries + 1] = flat_delay(key, delay, state)
  self.first[key], self.whole[key] = self.count + 1, of == nil or nil
  self.has_functions = self.has_functions or type(of) == "function" or type(delay.lag) == "function"
  self.count = self.count + (of == nil and states.count or 1)
end

local LAZY = {}

---@param delays polydde.Delays
---@return (string|integer)[]
function LAZY.keys(delays)
  local keys = {}
  for key = 1, delays.singles do
    keys[key] = key
  end
  for _, entry in ipairs(delays.entries) do
    keys[#keys + 1] = entry.key
  end
  return keys
end

---@param delays polydde.Delays
---@return polydde.FlatDelay[]
function LAZY.flat(delays)
  local flat, states = {}, delays.states
  for key = 1, delays.singles do
    local delay = delays.declared[key]
    flat[key] = flat_delay(key, delay, states.index[delay.of])
  end
  for _, entry in ipairs(delays.entries) do
    local whole = delays.whole[entry.key]
    for state = 1, whole and states.count or 1 do
      flat[#flat + 1] = whole and flat_delay(entry.key, entry, state) or entry
    end
  end
  return flat
end

local metatable = {
  __index = function(delays, name)
    if not LAZY[name] then
      return Delays[name]
    end
    delays[name] = LAZY[name](delays)
    return delays[name]
  end,
  __len = function(delays)
    return delays.count
  end,
}

---@param declared any
---@param states polydde.States
---@return polydde.Delays
function Delays.new(declared, states)
  local singles, has_others = count_singles(check.table(declared, "delays"), states.index)
  local delays = setmetatable({
    states = states,
    declared = declared,
    count = check.limit(singles, "delays", "delays"),
    singles = singles,
    entries = {},
    first = {},
    whole = {},
    has_functions = false,
  }, metatable)
  if has_others then
    for _, key in ipairs(ordered_keys(declared, singles)) do
      Delays.add(delays, key, declared[key])
    end
    check.limit(delays.count, "delays", "delays")
  end
  return delays
end

---@param key any
---@return integer? position Where its values start in z.
function Delays:position(key)
  local single = type(key) == "number" and math.tointeger(key)
  return single and single >= 1 and single <= self.singles and single or self.first[key]
end

---@param position integer In z.
---@return polydde.FlatDelay? # Nothing for one of the singles.
function Delays:entry_at(position)
  for i = #self.entries, 1, -1 do
    if self.first[self.entries[i].key] <= position then
      return self.entries[i]
    end
  end
end

---The z that a user's function expects.
---@param array number[] The numbers of z.
---@return table
function Delays:view(array)
  local z = {}
  for key = 1, self.singles do
    z[key] = array[key] or 0.0
  end
  for _, entry in ipairs(self.entries) do
    local key, first = entry.key, self.first[entry.key]
    z[key] = self.whole[key] and self.states:view(array, first - 1) or array[first] or 0.0
  end
  return setmetatable(z, {
    __index = function(_, key)
      if type(key) ~= "number" then
        error(check.unknown("delay", key, self.keys), 2)
      end
    end,
  })
end

---How a message names one number of z.
---@param position integer
---@return string
function Delays:label(position)
  local entry = self:entry_at(position)
  local key = entry and entry.key or position
  local state = self.whole[key] and self.states.names[position - self.first[key] + 1]
  return "delay " .. check.describe(key) .. (state and (' of "%s"'):format(state) or "")
end

return Delays
