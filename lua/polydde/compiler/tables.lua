-- Reading and writing tables. Each sort of table is a class with `get`, `length` and `keys`.
local unpack_node = require("polydde.native.program").unpack
local values = require "polydde.compiler.values"

local kind, narrow, type = values.kind, values.narrow, type

local MAX_INDEX_CHAIN = 100

local tables = {}

---@class polydde.compiler.TableClass
---@field get fun(trace: polydde.compiler.Trace, self: table, key: string|number|boolean): any
---@field length? fun(trace: polydde.compiler.Trace, self: table): integer
---@field keys? fun(trace: polydde.compiler.Trace, self: table): any[] At least those not nil.

---A table that the function makes itself. It exists only during compilation. The unroller
---stores a float in it as a light userdata.
---@type polydde.compiler.TableClass
local Local = {}

---@param trace polydde.compiler.Trace
---@return polydde.compiler.Value
function tables.new(trace)
  -- Every path that sees the table is part of `born`. While `ragged` is false, its positive integer
  -- keys are exactly 1..border.
  return {
    kind = "table",
    type = "table",
    class = Local,
    items = {},
    born = trace.path,
    border = 0,
    ragged = false,
  }
end

---@param _ polydde.compiler.Trace
---@param self table
---@param key any
---@return polydde.compiler.Value
function Local.get(_, self, key)
  local item = self.items[key]
  return type(item) == "userdata" and values.number(unpack_node(item)) or item
end

---@param trace polydde.compiler.Trace
---@param self table
---@return any[]
function Local.keys(trace, self)
  local keys = {}
  for key in next, self.items do
    keys[#keys + 1] = key
  end
  trace:spend(#keys)
  return keys
end

---@param trace polydde.compiler.Trace
---@param self table
---@return integer
function Local.length(trace, self)
  if not self.ragged then
    return self.border
  end
  local count, last = 0, 0
  for _, key in ipairs(Local.keys(trace, self)) do
    if math.type(key) == "integer" and key > 0 and narrow(trace, self.items[key]) ~= nil then
      local is_sure = kind(narrow(trace, self.items[key])) ~= "choice"
      count, last = count + (is_sure and 1 or 0), math.max(last, key)
    end
  end
  return count == last and last or trace:refuse "takes the length of a table that may have gaps"
end

---@param trace polydde.compiler.Trace
---@param self table
---@param key string|number|boolean
---@param value polydde.compiler.Value
local function store(trace, self, key, value)
  if trace.path ~= self.born then
    value = values.choose(trace, trace.path, value, Local.get(trace, self, key))
  end
  self.items[key], self.lookup = value, nil
  local position = type(key) == "number" and math.tointeger(key)
  if position and position > 0 then
    local may_be_nil = value == nil or kind(value) == "choice"
    self.ragged = self.ragged or may_be_nil or position > self.border + 1
    self.border = math.max(self.border, position)
  end
end

---A table from outside. It is never written, so that a program has no effects.
---@type polydde.compiler.TableClass
local Foreign = {}

---@param trace polydde.compiler.Trace
---@param source polydde.compiler.Source
---@param key any
---@param handler polydde.compiler.Value A function.
---@return polydde.compiler.Value
local function call_index(trace, source, key, handler)
  local blame = trace.blame
  local name = trace.outside.field_name(source, key)
  trace.blame = blame or trace:describe("reads %s, which is missing or computed by __index", name)
  local results = trace.call(trace, handler, { n = 2, source, key })
  trace.blame = blame
  return results == values.NEVER and results or results[1]
end

---@param trace polydde.compiler.Trace
---@param source polydde.compiler.Source
---@param key any
---@param on_function? function Replaces the call of an __index function.
---@return polydde.compiler.Value
function Foreign.get(trace, source, key, on_function)
  for _ = 1, MAX_INDEX_CHAIN do
    local value = trace.outside:field(source, key)
    if value ~= nil then
      return value
    end
    local handler = trace.outside:metamethod(source, "__index")
    if handler == nil then
      return nil
    elseif kind(handler) ~= "outside" then
      return (on_function or call_index)(trace, source, key, handler)
    end
    handler.name, source = source.name, handler
  end
  trace:refuse "follows too long a chain of __index"
end
tables.read_outside = Foreign.get

---@param trace polydde.compiler.Trace
---@param source polydde.compiler.Source
---@param event string
function tables.forbid_metamethod(trace, source, event)
  if trace.outside:metamethod(source, event) ~= nil then
    trace:refuse("uses the %s of %s", event, source.name)
  end
end

---@param trace polydde.compiler.Trace
---@param source polydde.compiler.Source
---@return integer
function Foreign.length(trace, source)
  tables.forbid_metamethod(trace, source, "__len")
  return trace.outside:length(source)
end

---@param trace polydde.compiler.Trace
---@param source polydde.compiler.Source
---@return any[]
function Foreign.keys(trace, source)
  tables.forbid_metamethod(trace, source, "__index")
  tables.forbid_metamethod(trace, source, "__pairs")
  return trace.outside:keys(source)
end

---@param container polydde.compiler.Value A table.
---@return polydde.compiler.TableClass
local function class_of(container)
  return container.class or Foreign
end

---@param trace polydde.compiler.Trace
---@param container polydde.compiler.Value A table.
---@return any[]
function tables.keys(trace, container)
  local keys = class_of(container).keys or trace:refuse("goes through %s", container.name)
  return keys(trace, container)
end

---@param trace polydde.compiler.Trace
---@param key polydde.compiler.Value
---@return string|number|boolean|nil # Nothing for nil and NaN, which no table has.
local function known_key(trace, key)
  key = values.pin(trace, key, "a key")
  if type(key) == "table" or type(key) == "function" then
    trace:refuse("uses a %s as a key", values.type(key))
  elseif key == key then
    return math.type(key) == "float" and math.tointeger(key) or key
  end
end

---@param trace polydde.compiler.Trace
---@param container polydde.compiler.Value Not a table.
---@param key polydde.compiler.Value
---@return polydde.compiler.Value
local function index_other(trace, container, key)
  if values.type(container) ~= "string" then
    return trace:fail()
  end
  local methods = trace.outside:metamethod(trace.outside.strings, "__index")
  return tables.index(trace, kind(methods) == "outside" and methods or nil, key)
end

---@param trace polydde.compiler.Trace
---@param container polydde.compiler.Value
---@param key polydde.compiler.Value
---@return polydde.compiler.Value
function tables.index(trace, container, key)
  local is_table = type(container) == "table" and container.type == "table"
  if is_table and (math.type(key) == "integer" or type(key) == "string") then
    return (container.class or Foreign).get(trace, container, key)
  end
  container, key = narrow(trace, container), narrow(trace, key)
  local container_type = values.type(container)
  if container_type == "choice" then
    return values.split(trace, container, function(side)
      return tables.index(trace, side, key)
    end)
  elseif container_type ~= "table" then
    return index_other(trace, container, key)
  elseif kind(key) == "choice" then
    return values.split(trace, key, function(side)
      return tables.index(trace, container, side)
    end)
  elseif container.kind == "outside" and kind(key) == "outside" then
    return Foreign.get(trace, container, key)
  elseif values.varies(trace, key) then
    return require "polydde.compiler.lookup"(trace, container, key)
  end
  key = known_key(trace, key)
  if key == nil then
    return trace:fail()
  end
  return class_of(container).get(trace, container, key)
end

---@param trace polydde.compiler.Trace
---@param container polydde.compiler.Value
---@param key polydde.compiler.Value
---@param value polydde.compiler.Value
---@return polydde.compiler.Value # NEVER if it raises an error.
function tables.assign(trace, container, key, value)
  container = narrow(trace, container)
  if kind(container) == "choice" then
    return values.split(trace, container, function(side)
      return tables.assign(trace, side, key, value)
    end)
  elseif values.type(container) ~= "table" then
    return trace:fail()
  elseif container.class ~= Local then
    trace:refuse("assigns to %s, which outlives the call", trace.outside.field_name(container, key))
  end
  key = known_key(trace, key)
  if key == nil then
    return trace:fail()
  end
  return store(trace, container, key, value)
end

---@param trace polydde.compiler.Trace
---@param container polydde.compiler.Value
---@return polydde.compiler.Value
function tables.length(trace, container)
  container = narrow(trace, container)
  if kind(container) == "choice" then
    return values.split(trace, container, function(side)
      return tables.length(trace, side)
    end)
  elseif values.type(container) == "string" then
    return #values.pin(trace, container, "a text")
  elseif values.type(container) ~= "table" then
    return trace:fail()
  end
  local length = class_of(container).length
    or trace:refuse("takes the length of %s", container.name)
  return length(trace, container)
end

return tables
