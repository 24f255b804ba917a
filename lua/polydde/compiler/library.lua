-- The C functions that can be compiled, each by its own value. A call of any other is refused.
local math_functions = require "polydde.compiler.math"
local native = require "polydde.native.program"
local operators = require "polydde.compiler.operators"
local tables = require "polydde.compiler.tables"
local values = require "polydde.compiler.values"

local NEVER, kind, narrow, single = values.NEVER, values.kind, values.narrow, values.single

---@alias polydde.compiler.Builtin fun(trace: table, arguments: table, real: function): table

---@type table<string, polydde.compiler.Builtin>
local builtins = {}

---Narrows one argument. If it is still a choice, makes the whole call for each side.
---@param trace polydde.compiler.Trace
---@param real function
---@param arguments polydde.compiler.List
---@param position integer
---@return polydde.compiler.List? results
local function split_argument(trace, real, arguments, position)
  arguments[position] = narrow(trace, arguments[position])
  if kind(arguments[position]) == "choice" then
    return values.split(trace, arguments[position], function(side)
      local copy = table.move(arguments, 1, arguments.n, 1, { n = arguments.n })
      copy[position] = side
      return trace:call(real, copy)
    end, values.choose_list)
  end
end

---@param builtin polydde.compiler.Builtin It needs a first argument, and one that is not a choice.
---@return polydde.compiler.Builtin
local function on_first(builtin)
  return function(trace, arguments, real)
    return arguments.n == 0 and trace:fail()
      or split_argument(trace, real, arguments, 1)
      or builtin(trace, arguments, real)
  end
end

---@param trace polydde.compiler.Trace
---@param real function
---@param arguments any[] Numbers.
---@return polydde.compiler.List
local function fold(trace, real, arguments)
  for i, argument in ipairs(arguments) do
    arguments[i] = values.pin(trace, argument, "an integer beyond 2^53 beside a number")
  end
  local results = table.pack(pcall(real, table.unpack(arguments)))
  return results[1] and table.move(results, 2, results.n, 1, { n = results.n - 1 }) or trace:fail()
end

---@param definition polydde.compiler.MathFunction
---@return polydde.compiler.Builtin
local function numeric(definition)
  return function(trace, arguments, real)
    local numbers, all_known = {}, true
    for i = 1, math.max(definition.required, math.min(definition.read, arguments.n)) do
      local results = split_argument(trace, real, arguments, i)
      local argument = arguments[i]
      if results then
        return results
      elseif values.type(argument) == "number" then
        numbers[i], all_known = argument, all_known and not kind(argument)
      elseif not operators.is_inert(argument) then
        trace:refuse("gives a %s to %s", values.type(argument), trace.outside.names[real])
      elseif argument == false or argument or i <= definition.required or definition.read > 2 then
        return trace:fail()
      end
    end
    if not all_known then
      local first, second = definition.record(trace, table.unpack(numbers))
      if first then
        return second and { n = 2, first, second } or single(first)
      end
    end
    return fold(trace, real, numbers)
  end
end

for name, definition in pairs(math_functions) do
  builtins["math." .. name] = numeric(definition)
end

---@type polydde.compiler.Builtin
function builtins.error(trace)
  return trace:fail()
end

builtins.assert = on_first(function(trace, arguments)
  return arguments[1] and arguments or trace:fail()
end)

builtins.type = on_first(function(_, arguments)
  return single(values.type(arguments[1]))
end)

builtins.tonumber = on_first(function(trace, arguments)
  if arguments.n > 1 or values.type(arguments[1]) ~= "number" then
    trace:refuse "calls tonumber on what is not a number"
  end
  return single(arguments[1])
end)

builtins.select = on_first(function(trace, arguments)
  local count, from = arguments.n - 1, values.pin(trace, arguments[1], "a position for select")
  if from == "#" then
    return single(count)
  elseif math.type(from) ~= "integer" or from == 0 or from < -count then
    trace:refuse "calls select with an unusual position"
  end
  local skipped = math.min(from < 0 and count + from or from - 1, count)
  return table.move(arguments, skipped + 2, arguments.n, 1, { n = count - skipped })
end)

---@param step fun(trace: polydde.compiler.Trace, container: any, control: any): any, any
---@return polydde.compiler.Value
local function iterator(step)
  return {
    kind = "iterator",
    type = "function",
    step = function(trace, arguments)
      local control = values.pin(trace, arguments[2], "a position in a loop")
      local key, value = step(trace, arguments[1], control)
      return value == NEVER and NEVER or { n = key == nil and 1 or 2, key, value }
    end,
  }
end

local next_item = iterator(function(trace, container, position)
  if math.type(position) ~= "integer" then
    trace:refuse "calls the iterator of ipairs with an unusual position"
  end
  local item = narrow(trace, tables.index(trace, container, position + 1))
  local is_nil = operators.equal(trace, operators.other.EQ, item, nil)
  if kind(is_nil) then
    trace:refuse "calls ipairs on a table whose length depends on the time or the state"
  end
  return not is_nil and position + 1 or nil, item
end)

---@type polydde.compiler.Builtin
function builtins.ipairs(trace, arguments)
  return arguments.n == 0 and trace:fail() or { n = 3, next_item, arguments[1], 0 }
end

---Only y has a fixed order, and only that of a table from outside can be guarded.
---@param trace polydde.compiler.Trace
---@param container polydde.compiler.Value
---@return any[] keys In the order of `pairs`.
---@return polydde.compiler.Value? state What `pairs` gives after its iterator.
local function ordered_keys(trace, container)
  if kind(container) == "view" and not container.singles then
    return container.states.keys
  elseif kind(container) ~= "outside" then
    local name = kind(container) and container.name or "a local value"
    trace:refuse("calls pairs on %s, whose order is not fixed", name)
  end
  tables.forbid_metamethod(trace, container, "__pairs")
  return trace.outside:keys(container), container
end

builtins.pairs = on_first(function(trace, arguments)
  local source, position, loop = arguments[1], 0, nil
  local keys, state = ordered_keys(trace, source)
  local next_entry = iterator(function(_, container, previous)
    -- The iterator of y keeps a position of its own, so only one loop's pass is the same.
    local caller = trace.frame.prototype.code[trace.frame.pc]
    loop = loop or caller.name == "TFORCALL" and caller
    if caller ~= loop or container ~= state or previous ~= keys[position] or position > #keys then
      trace:refuse "calls the iterator of pairs out of turn"
    end
    position = position + 1
    if keys[position] ~= nil then
      return keys[position], tables.index(trace, source, keys[position])
    end
  end)
  return { n = 3, next_entry, state }
end)

local MAX_UNPACKED = 100000

builtins["table.unpack"] = on_first(function(trace, arguments)
  local container, role = arguments[1], "a range for table.unpack"
  local first, last = values.pin(trace, arguments[2], role), values.pin(trace, arguments[3], role)
  first, last = first == nil and 1 or first, last == nil and tables.length(trace, container) or last
  local is_plain = math.type(first) == "integer" and math.type(last) == "integer"
  if values.type(container) ~= "table" or not is_plain or last * 1.0 - first >= MAX_UNPACKED then
    trace:refuse "calls table.unpack with unusual arguments"
  end
  local list = { n = last < first and 0 or last - first + 1 }
  trace:spend(list.n)
  for i = 1, list.n do
    list[i] = tables.index(trace, container, first + i - 1)
    if list[i] == NEVER then
      return NEVER
    end
  end
  return list
end)

---@type polydde.compiler.Builtin
builtins["table.pack"] = function(trace, arguments)
  local packed = tables.new(trace)
  for i = 1, arguments.n do
    tables.assign(trace, packed, i, arguments[i])
  end
  tables.assign(trace, packed, "n", arguments.n)
  return single(packed)
end

builtins["table.insert"] = on_first(function(trace, arguments)
  local container = arguments[1]
  if arguments.n ~= 2 or values.type(container) ~= "table" then
    trace:refuse "calls table.insert other than to append"
  end
  tables.assign(trace, container, tables.length(trace, container) + 1, arguments[2])
  return { n = 0 }
end)

builtins.tostring = on_first(function(trace, arguments)
  if operators.is_inert(arguments[1]) then
    return single(values.TEXT)
  end
  return single(operators.concatenate(trace, nil, arguments[1], ""))
end)

-- It has to be sure not to fail, so it is tried with a sample in place of each unknown number.
---@type polydde.compiler.Builtin
builtins["string.format"] = function(trace, arguments, real)
  local samples, is_known = {}, true
  for i = 1, arguments.n do
    local results = split_argument(trace, real, arguments, i)
    if results then
      return results
    end
    local argument = arguments[i]
    local spelling = operators.spelling(trace, argument)
    if spelling == nil and values.type(argument) ~= "number" then
      trace:refuse "calls string.format on what is not a number or a known string"
    end
    local is_integer = kind(argument) and argument.whole == trace.graph.TRUE
    samples[i], is_known = spelling or is_integer and 1 or 0.5, is_known and spelling ~= nil
  end
  local ok, text = pcall(real, table.unpack(samples))
  if not ok then
    trace:refuse "calls string.format in a way that may fail"
  end
  local has_float = tostring(samples[1]):find "%%[^%a%%]*[aAeEfFgGp]"
  return single(is_known and not has_float and text or values.TEXT)
end

---@type table<function, polydde.compiler.Builtin>
local library = {}
for name, real in pairs(native.standard()) do
  library[real] = library[real] or builtins[name]
end
return library
