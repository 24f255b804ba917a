-- All that a function reads besides t, y and z: parameters, upvalues, globals and their fields.
-- Each read is recorded as a guard, which is repeated whenever the program is bound. A number
-- becomes an input; a table may be any table that passes the guards on its contents; a Lua function
-- may be any closure of the same bytecode; anything else must stay the same.
local bytecode = require "polydde.compiler.bytecode"
local native = require "polydde.native.program"
local values = require "polydde.compiler.values"

local FETCH, EXPECT = native.fetch, native.expect

local NIL = {}

---@class polydde.compiler.Source A table or a Lua function from outside.
---@field kind "outside"|"closure"
---@field type string
---@field real any
---@field slot integer
---@field name string How the function reached it.
---@field seen table What has been read from it, by key.

---@class polydde.compiler.Outside
---@field trace polydde.compiler.Trace
---@field reals any[] By slot.
---@field sources table<integer, polydde.compiler.Source> By slot, but for some of the unroller's.
---@field constants any[]
---@field constant_count integer
---@field prototypes table<string, polydde.compiler.Prototype>
---@field names table<function, string> Of the C functions that were read.
---@field strings polydde.compiler.Source Any string, for its metatable.
local Outside = {}
Outside.__index = Outside

---@param trace polydde.compiler.Trace
---@return polydde.compiler.Outside
function Outside.new(trace)
  local outside = { trace = trace, constants = {}, prototypes = {}, names = {} }
  outside.constant_count, outside.reals, outside.sources = 0, {}, {}
  return setmetatable(outside, Outside)
end

---@param value any
---@return integer position 0 for nil.
function Outside:constant(value)
  if value == nil then
    return 0
  end
  self.constant_count = self.constant_count + 1
  self.constants[self.constant_count] = value
  return self.constant_count
end

---@param fetch integer
---@param source polydde.compiler.Source
---@param key integer
---@param expect integer
---@param expected? integer
---@return integer slot Of the table or function that it finds.
function Outside:guard(fetch, source, key, expect, expected)
  return self.trace.graph:guard(fetch, expect, source.slot, key, expected or 0)
end

---@param slot integer
---@param real any
---@param name string
---@param code? string The bytecode of a function.
---@return polydde.compiler.Source
function Outside:source(slot, real, name, code)
  local source = { kind = "outside", type = "table", real = real, name = name, seen = {} }
  source.slot, self.sources[slot], self.reals[slot] = slot, source, real
  if code then
    source.kind, source.type = "closure", "function"
    source.prototype = self.prototypes[code]
      or bytecode.read(code)
      or self.trace:refuse "is not in the bytecode of Lua 5.4 with 64-bit numbers"
    self.prototypes[code] = source.prototype
  end
  return source
end

---@param slot integer Perhaps of a table that only the unroller has read.
---@return polydde.compiler.Source
function Outside:source_at(slot)
  return self.sources[slot] or self:source(slot, self.reals[slot], "(an entry of a table)")
end

---@param real number
---@return polydde.compiler.Value
function Outside:input(real)
  local graph = self.trace.graph
  local node = graph:input(real)
  return values.number(node, graph:input(math.type(real) == "integer" and 1 or 0))
end

---@param fetch integer
---@param source polydde.compiler.Source
---@param key integer
---@param real any What that read gives now.
---@param name string
---@return polydde.compiler.Value
function Outside:admit(fetch, source, key, real, name)
  local real_type = type(real)
  local code = real_type == "function" and native.dump(real)
  if real_type == "number" and values.is_exact(real) then
    self:guard(fetch, source, key, EXPECT.NUMBER)
    return self:input(real)
  elseif real_type == "table" then
    return self:source(self:guard(fetch, source, key, EXPECT.TABLE), real, name)
  elseif code then
    local slot = self:guard(fetch, source, key, EXPECT.CODE, self:constant(real))
    self:constant(code)
    return self:source(slot, real, name, code)
  end
  self:guard(fetch, source, key, EXPECT.SAME, self:constant(real))
  if real_type == "function" then
    self.names[real] = name
  elseif real_type == "userdata" or real_type == "thread" then
    self.trace:refuse("uses %s, which is a %s", name, real_type)
  end
  return real
end

---@param source polydde.compiler.Source
---@param key any
---@param value polydde.compiler.Value
---@return polydde.compiler.Value value
local function remember(source, key, value)
  source.seen[key] = value == nil and NIL or value
  return value
end

---@param seen any
---@return polydde.compiler.Value
local function recall(seen)
  if seen ~= NIL then
    return seen
  end
  return nil
end

---@param source polydde.compiler.Source
---@param key any
---@return string
function Outside.field_name(source, key)
  if type(key) ~= "string" then
    return source.name .. "[...]"
  end
  return source.name == "_ENV" and key or source.name .. "." .. key
end

---Without metamethods.
---@param source polydde.compiler.Source
---@param key string|number|boolean|polydde.compiler.Source
---@return polydde.compiler.Value
function Outside:field(source, key)
  if source.seen[key] ~= nil then
    return recall(source.seen[key])
  elseif type(key) == "table" then
    local real, name = rawget(source.real, key.real), Outside.field_name(source, key)
    return remember(source, key, self:admit(FETCH.BY_TABLE, source, key.slot, real, name))
  end
  local real = rawget(source.real, key)
  local name = type(real) ~= "number" and Outside.field_name(source, key) or ""
  return remember(source, key, self:admit(FETCH.FIELD, source, self:constant(key), real, name))
end

---A field that must stay as it is, even if it is a number.
---@param source polydde.compiler.Source
---@param key string|number|boolean
---@return any
function Outside:fixed_field(source, key)
  if source.seen[key] ~= nil then
    return recall(source.seen[key])
  end
  local real = rawget(source.real, key)
  self:guard(FETCH.FIELD, source, self:constant(key), EXPECT.SAME, self:constant(real))
  return remember(source, key, real)
end

---@param closure polydde.compiler.Source
---@param index integer From 0.
---@return polydde.compiler.Value
function Outside:upvalue(closure, index)
  if closure.seen[index] ~= nil then
    return recall(closure.seen[index])
  end
  local real = native.upvalue(closure.real, index + 1)
  local name = closure.prototype.upvalues[index].name or "?"
  return remember(closure, index, self:admit(FETCH.UPVALUE, closure, index + 1, real, name))
end

---@param source polydde.compiler.Source
---@param event string Such as "__index".
---@return polydde.compiler.Value
function Outside:metamethod(source, event)
  if source.metatable == nil then
    local real = native.metatable(source.real)
    source.metatable = self:admit(FETCH.METATABLE, source, 0, real, source.name) or false
  end
  if source.metatable then
    return self:field(source.metatable, event)
  end
  return nil
end

---@param source polydde.compiler.Source
---@return integer
function Outside:length(source)
  if not source.length then
    source.length = rawlen(source.real)
    self:guard(FETCH.LENGTH, source, 0, EXPECT.SAME, self:constant(source.length))
  end
  return source.length
end

---@param source polydde.compiler.Source
---@return (string|number|boolean)[] # In the order of `next`.
function Outside:keys(source)
  if not source.keys then
    local keys, previous = {}, 0
    for key in next, source.real do
      if type(key) ~= "string" and type(key) ~= "number" and type(key) ~= "boolean" then
        self.trace:refuse("goes through %s, which has a %s as a key", source.name, type(key))
      end
      self:guard(FETCH.NEXT, source, previous, EXPECT.SAME, self:constant(key))
      keys[#keys + 1], previous = key, self.constant_count
    end
    self:guard(FETCH.NEXT, source, previous, EXPECT.SAME)
    source.keys = keys
  end
  return source.keys
end

---@param source polydde.compiler.Source
---@param other polydde.compiler.Source
---@return boolean # Whether they are one table.
function Outside:identical(source, other)
  local are_one = rawequal(source.real, other.real)
  self:guard(FETCH.EQUALITY, source, other.slot, EXPECT.SAME, self:constant(are_one))
  return are_one
end

---Makes the program hold for this very table only.
---@param source polydde.compiler.Source
function Outside:pin(source)
  self:guard(FETCH.ITSELF, source, 0, EXPECT.SAME, self:constant(source.real))
end

return Outside
