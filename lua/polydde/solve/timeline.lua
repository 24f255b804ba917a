-- The parameters of a run over time, when events may change them.
local check = require "polydde.check"
local messages = require "polydde.solve.messages"
local params = require "polydde.model.params"

---@class polydde.Timeline
---@field starts number[] Ascending: when each version of p came into force.
---@field versions table[]
---@field read table<any, string> The parameters that a field was built from, and that field.
local Timeline = {}
Timeline.__index = Timeline

---@return polydde.Timeline
function Timeline.new()
  return setmetatable({ starts = {}, versions = {}, read = {} }, Timeline)
end

---@param a any
---@param b any
---@param compared table<table, table> Ends cycles.
---@return boolean
local function same(a, b, compared)
  if type(a) ~= "table" or type(b) ~= "table" or getmetatable(a) or getmetatable(b) then
    return rawequal(a, b) or a ~= a and b ~= b
  elseif compared[a] == b then
    return true
  end
  compared[a] = b
  for key, value in next, a do
    if not same(value, b[key], compared) then
      return false
    end
  end
  for key in next, b do
    if a[key] == nil then
      return false
    end
  end
  return true
end

---@param t number
---@param p table
function Timeline:record(t, p)
  self.starts[#self.starts + 1] = t
  self.versions[#self.versions + 1] = params.copy(p, getmetatable(p))
end

---@param t number
---@return table p As it was at t; at the time of an event, after it.
function Timeline:at(t)
  local low, high = 1, #self.starts
  while low < high do
    local middle = (low + high + 1) // 2
    if self.starts[middle] <= t then
      low = middle
    else
      high = middle - 1
    end
  end
  return self.versions[low]
end

---Fields such as `delays` are built once, so they cannot follow a parameter that they read.
---@param name any
function Timeline:require_unchanged(name)
  local first, last = self.versions[1], self.versions[#self.versions]
  if not same(rawget(first, name), rawget(last, name), {}) then
    local field = self.read[name]
    local remedy = field == "delays" and "read it from the p argument of a `lag` or `of` function"
      or field:find "%.at$" and "let a `when` function compare t with it"
      or "let the event change another parameter"
    check.fail(
      "an event changed the parameter %s at t = %s, but `%s` was built from it and cannot "
        .. "follow; %s instead",
      check.describe(name),
      messages.short(self.starts[#self.starts]),
      field,
      remedy
    )
  end
end

---@param p table
---@param field string The one that is about to be built from p.
---@return table watched A stand-in for p that notes what is read from it.
function Timeline:watch(p, field)
  local first = self.versions[1]
  return setmetatable({}, {
    __index = function(_, name)
      self.read[name] = field
      self:require_unchanged(name)
      if rawget(first, name) == nil then
        return getmetatable(first).__index(first, name) -- A tail call: it blames the user's line.
      end
      return first[name]
    end,
    __newindex = function(_, name, value)
      p[name], first[name] = value, value
    end,
    __pairs = function()
      for name in next, first do
        self.read[name] = field
      end
      return next, first
    end,
  })
end

---@param p table
---@param previous table
---@return boolean
local function differs(p, previous)
  local compared = {}
  for _, side in ipairs { p, previous } do
    for name in next, side do
      if not same(rawget(p, name), rawget(previous, name), compared) then
        return true
      end
    end
  end
  return false
end

---@param t number
---@param p table
---@return boolean changed
function Timeline:update(t, p)
  if not differs(p, self.versions[#self.versions]) then
    return false
  end
  self:record(t, p)
  for name in pairs(self.read) do
    self:require_unchanged(name)
  end
  return true
end

---An event's `apply`, with its effects checked and recorded.
---@param instance polydde.Instance
---@param position integer
---@return fun(t: number, y: polydde.State, p: table): polydde.State, boolean
function Timeline:applier(instance, position)
  local apply, states = instance.model.events[position].apply, instance.states
  ---@param t number
  ---@return string
  local function field(t)
    return messages.result_of(apply, ("events[%d].apply"):format(position), t)
  end
  return function(t, y, p)
    local result = apply(t, y, p)
    if type(result) == "number" or type(result) == "table" and result ~= y and result ~= p then
      check.fail("%s: what it returns is not used; assign to y instead", field(t))
    end
    for i, key in ipairs(states.keys) do
      if not check.is_finite(y[key]) then
        check.finite(y[key], field(t) .. "." .. states.names[i])
      end
    end
    return y, self:update(t, p)
  end
end

return Timeline
