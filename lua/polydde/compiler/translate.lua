-- Compiles one function of a model for its present parameters and surroundings.
local Outside = require "polydde.compiler.outside"
local Trace = require "polydde.compiler.trace"
local call = require "polydde.compiler.call"
local tables = require "polydde.compiler.tables"
local values = require "polydde.compiler.values"
local views = require "polydde.compiler.views"

local NEVER, kind, narrow = values.NEVER, values.kind, values.narrow

---@alias polydde.compiler.Role "rhs"|"when"|"output"|"of"|"lag"|"history"

local SIGNATURES = {
  rhs = { "t", "y", "z", "p", per_state = true },
  when = { "t", "y", "z", "p", unswitched = true },
  output = { "t", "y", "z", "p", unswitched = true },
  of = { "t", "y", "p" },
  lag = { "t", "y", "p", "z" },
  history = { "t", "p", per_state = true },
}

---@class polydde.compiler.Request
---@field role polydde.compiler.Role
---@field fn function
---@field p table
---@field layout table
---@field states polydde.States
---@field compilations integer

---@class polydde.compiler.Variant What holds as long as the guards of `program` do.
---@field program userdata
---@field refusal? string Then the program computes nothing.
---@field length integer Instructions per evaluation, with a loop counted as one.
---@field loops integer
---@field reads table<string|integer, true> For a `lag`, the keys of z that it reads.

---@param trace polydde.compiler.Trace
---@param value polydde.compiler.Value
---@return polydde.compiler.Value # A number, or NEVER.
local function returned_number(trace, value)
  value = narrow(trace, value)
  if kind(value) == "choice" then
    return values.split(trace, value, function(side)
      return side == nil and trace:fail() or returned_number(trace, side)
    end)
  elseif values.type(value) ~= "number" then
    trace:refuse("returns a %s where a number is needed", values.type(value))
  end
  return type(value) == "number" and value * 1.0 or value
end

---@param trace polydde.compiler.Trace
---@param list polydde.compiler.List
---@return polydde.compiler.List
local function returned_numbers(trace, list)
  local numbers = { n = list.n }
  for i = 1, list.n do
    numbers[i] = returned_number(trace, list[i])
    if numbers[i] == NEVER then
      return NEVER
    end
  end
  return numbers
end

---@param trace polydde.compiler.Trace
---@param states polydde.States
---@param container polydde.compiler.Value
---@return polydde.compiler.List
local function returned_table(trace, states, container)
  container = narrow(trace, container)
  if kind(container) == "choice" then
    return values.split(trace, container, function(side)
      return side == nil and trace:fail() or returned_table(trace, states, side)
    end, values.choose_list)
  elseif values.type(container) ~= "table" and states.count == 1 then
    return returned_numbers(trace, { n = 1, container })
  elseif kind(container) ~= "table" and kind(container) ~= "outside" then
    trace:refuse(
      "returns %s instead of a number for each state",
      kind(container) and container.name or "one value"
    )
  end
  local list = { n = states.count }
  for _, key in ipairs(tables.keys(trace, container)) do
    local position = states.index[key]
    if not position or list[position] ~= nil then
      trace:refuse("returns a table with the key %s, which is not a state or repeats one", key)
    end
    list[position] = tables.index(trace, container, key)
  end
  return returned_numbers(trace, list)
end

---@param trace polydde.compiler.Trace
---@param request polydde.compiler.Request
---@param results polydde.compiler.List
---@return polydde.compiler.Node[]
local function output_nodes(trace, request, results)
  local per_state = SIGNATURES[request.role].per_state
  local count = per_state and request.states.count or 1
  if results.n == 1 and per_state then
    results = returned_table(trace, request.states, results[1])
  elseif results.n == count then
    results = returned_numbers(trace, results)
  elseif results ~= NEVER then
    trace:refuse("returns %d values, not %d", results.n, count)
  end
  local outputs = {}
  for i = 1, count do
    outputs[i] = values.nodes(trace, results[i] or 0)
  end
  return outputs
end

---@param trace polydde.compiler.Trace
---@param request polydde.compiler.Request
---@param code string
---@return polydde.compiler.Node[]
local function record(trace, request, code)
  -- The first four sources are those that bindings/program.c provides, in its order.
  local outside, states = trace.outside, request.states
  local closure = outside:source(1, request.fn, request.role, code)
  local available = { p = outside:source(2, request.p, "p") }
  local layout = outside:source(3, request.layout, "z")
  outside.strings = outside:source(4, "", "string")
  available.z = views.delays(outside, states, layout)
  available.z.reads = request.role == "lag" and trace.reads or nil
  available.y = views.states(states, "y", trace.graph.FIRST_STATE)
  available.t = values.number(trace.graph.TIME)
  local signature = SIGNATURES[request.role]
  local arguments = { n = #signature }
  for i, name in ipairs(signature) do
    arguments[i] = available[name]
  end
  trace.root = closure.prototype
  return output_nodes(trace, request, call(trace, closure, arguments))
end

---@param request polydde.compiler.Request
---@param code string The function's bytecode.
---@return polydde.compiler.Variant
return function(request, code)
  local trace = Trace.new(call)
  trace.outside = Outside.new(trace)
  local ok, outputs = pcall(record, trace, request, code)
  if not ok and outputs ~= trace then
    error(outputs, 0)
  end
  local with_switches = ok and not SIGNATURES[request.role].unswitched
  local program, length, loops =
    trace.graph:assemble(ok and outputs or {}, trace.outside.constants, with_switches)
  return {
    program = program,
    length = length,
    loops = loops,
    refusal = trace.refusal,
    reads = trace.reads,
  }
end
