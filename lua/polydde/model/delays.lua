-- The delays of a model: checked, flattened to one number each, and laid out as z.
local check = require "polydde.check"
local is_kernel = require("polydde.native.kernel").is

---@class polydde.Delay
---@field of? string|integer|fun(t: number, y: polydde.State, p: table): number Default: all states.
---@field lag? number|fun(t: number, y: polydde.State, p: table): number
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

---@class polydde.Delays
---@field states polydde.States
---@field keys (string|integer)[] The keys of z: 1..n, then the names in sorted order.
---@field first table<string|integer, integer> Where each key's values start in `flat`.
---@field whole table<string|integer, true> The keys without `of`, which hold every state.
---@field flat polydde.FlatDelay[]
local Delays = {}
Delays.__index = Delays

local FIELDS = { "of", "lag", "max_lag", "derivative", "kernel" }

---@param key string|integer
---@return string
function Delays.field(key)
  return type(key) == "string" and "delays." .. key or "delays[" .. key .. "]"
end

---@param declared table
---@return (string|integer)[]
local function ordered_keys(declared)
  local keys, length = {}, 0
  while declared[length + 1] ~= nil do
    length = length + 1
    keys[length] = check.limit(length, "delays", "delays")
  end
  local names = length == 0 and keys or {}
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
  return length == 0 and names or table.move(names, 1, #names, length + 1, keys)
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
  if delay.derivative and type(delay.of) == "function" then
    check.fail("%s: `derivative` needs `of` to be a state, not a function", field)
  end
end

---@param delay table
---@param field string
local function check_kernel(delay, field)
  if not is_kernel(delay.kernel) then
    check.expected(field .. ".kernel", "a kernel made by polydde.kernel", delay.kernel)
  elseif delay.derivative or delay.max_lag ~= nil then
    local extra = delay.derivative and "derivative" or "max_lag"
    check.fail("%s: `%s` goes with `lag`, not with `kernel`", field, extra)
  end
end

---@param delay any
---@param field string
local function check_delay(delay, field)
  check.fields(delay, field, FIELDS)
  if delay.derivative ~= nil then
    check.boolean(delay.derivative, field .. ".derivative")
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

---Checks every delay and gives it its place, so that too many are refused before any is expanded.
---@param declared table
function Delays:lay_out(declared)
  local count = 0
  for _, key in ipairs(self.keys) do
    check_delay(declared[key], Delays.field(key))
    self.first[key], self.whole[key] = count + 1, declared[key].of == nil or nil
    count = count + (self.whole[key] and self.states.count or 1)
  end
  check.limit(count, "delays", "delays")
end

---@param key string|integer
---@param delay polydde.Delay
function Delays:flatten(key, delay)
  local flat, states, of = self.flat, self.states, delay.of
  if of == nil then
    for state = 1, states.count do
      flat[#flat + 1] = flat_delay(key, delay, state)
    end
  elseif type(of) == "function" then
    flat[#flat + 1] = flat_delay(key, delay)
  else
    local state = states.index[of] or states:position(of, Delays.field(key) .. ".of")
    flat[#flat + 1] = flat_delay(key, delay, state)
  end
end

---@param declared any
---@param states polydde.States
---@return polydde.Delays
function Delays.new(declared, states)
  local keys = ordered_keys(check.table(declared, "delays"))
  local delays = { states = states, keys = keys, first = {}, whole = {}, flat = {} }
  setmetatable(delays, Delays):lay_out(declared)
  for _, key in ipairs(keys) do
    delays:flatten(key, declared[key])
  end
  return delays
end

---The z that a user's function expects.
---@param array number[] One number for each entry of `flat`.
---@return table
function Delays:view(array)
  local z = {}
  for _, key in ipairs(self.keys) do
    local first = self.first[key]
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

---How a message names one entry of `flat`.
---@param position integer
---@return string
function Delays:label(position)
  local delay = self.flat[position]
  local label = "delay " .. check.describe(delay.key)
  return self.whole[delay.key] and ('%s of "%s"'):format(label, self.states.names[delay.state])
    or label
end

return Delays
