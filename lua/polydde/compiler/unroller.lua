-- The compiler's side of bindings/program_unroller.h, which follows plain instructions in C.
local Frame = require "polydde.compiler.frame"
local Graph = require "polydde.compiler.graph"
local is_live = require "polydde.compiler.liveness"
local library = require "polydde.compiler.library"
local limits = require "polydde.compiler.limits"
local math_functions = require "polydde.compiler.math"
local native = require "polydde.native.program"
local operators = require "polydde.compiler.operators"
local tables = require "polydde.compiler.tables"
local values = require "polydde.compiler.values"

local KINDS, OPERATIONS = native.kinds, Graph.OPERATIONS
local MOST_STEPS = 1000000 -- In one call, so that limits and interrupts are noticed.

local RECORDED = { POW = OPERATIONS[operators.binary.POW.name] }
for name, operation in pairs(OPERATIONS) do
  RECORDED[name:upper()] = RECORDED[name:upper()] or operation
end

local MATH_KINDS =
  { abs = "ABS", floor = "ROUNDING", ceil = "ROUNDING", min = "EXTREME", max = "EXTREME" }

---@type table<function, table> The descriptions of C functions.
local BUILTINS, standard = {}, native.standard()
for name, definition in pairs(math_functions) do
  local real, kind =
    standard["math." .. name], definition.is_plain and "FUNCTION" or MATH_KINDS[name]
  if real and kind then
    BUILTINS[real] = { KINDS[kind], OPERATIONS[name] }
  end
end
local NEXT_ITEM = library[standard.ipairs](nil, { n = 1 })[1]
BUILTINS[standard.ipairs] = { KINDS.IPAIRS, 0, 0, NEXT_ITEM }
BUILTINS[NEXT_ITEM] = { KINDS.NEXT_ITEM }

---@param trace polydde.compiler.Trace
---@param value polydde.compiler.Value Not a number, a boolean or nil.
---@return integer kind
---@return ... # The fields of a traced_object, and the items or constants, and the prototype.
local function describe(trace, value)
  local kind = values.kind(value)
  if BUILTINS[value] then
    return table.unpack(BUILTINS[value])
  elseif type(value) == "string" then
    return KINDS.STRING, trace.outside:constant(value)
  elseif kind == "outside" then
    return KINDS.SOURCE, value.slot
  elseif kind == "table" then
    return KINDS.LOCAL, value.born, 0, value.items
  elseif kind == "view" then
    return KINDS.VIEW, value.first_node, value.reads and 0 or value.singles or value.states.count
  elseif kind == "closure" then
    return KINDS.CLOSURE, value.cells and 1 or 0, 0, value.prototype.constants, value.prototype
  end
  return KINDS.OPAQUE
end

---A refusal is put off until the compiler follows the instruction, and so knows its line.
---@param trace polydde.compiler.Trace
---@param helper fun(a: any, b: any): any, any
---@return function
local function tentative(trace, helper)
  return function(a, b)
    local ok, value, register = pcall(helper, a, b)
    if ok then
      return value, register
    elseif value ~= trace then
      error(value, 0)
    end
    trace.refusal = nil
    return values.NEVER
  end
end

---What an __index function gives may hold on the present path only, so it cannot be remembered.
---@return polydde.compiler.Value
local function give_up()
  return values.NEVER
end

---@param trace polydde.compiler.Trace
---@return table<string, function>
local function helpers(trace)
  local outside = trace.outside
  return {
    describe = function(value)
      return describe(trace, value)
    end,
    is_live = function(closure, pc, register)
      return is_live(closure.prototype, pc, register)
    end,
    source = function(slot)
      return outside:source_at(slot)
    end,
    read = tentative(trace, function(container, key)
      if container.class then
        return container.class.get(trace, container, key)
      end
      return tables.read_outside(trace, container, key, give_up)
    end),
    length = tentative(trace, function(container)
      return tables.length(trace, container)
    end),
    -- The value, and its register if it lies in the frame that is being unrolled.
    upvalue = tentative(trace, function(closure, index)
      local holder, key = Frame.place_of_upvalue(closure, index)
      if not key then
        return outside:upvalue(holder.source, holder.index)
      end
      return holder[key], holder == trace.frame.registers and key or nil
    end),
  }
end

---Follows the present frame for as long as its instructions are plain.
---@param trace polydde.compiler.Trace
---@param frame polydde.compiler.Frame
---@param pc integer
---@return integer pc
return function(trace, frame, pc)
  local outside = trace.outside
  trace.unroller = trace.unroller
    or native.unroller(trace.graph, helpers(trace), outside.reals, outside.sources, RECORDED)
  local left
  -- stylua: ignore
  pc, frame.top, left = trace.unroller(frame.closure, frame.registers, pc, frame.top, frame.soonest,
    frame:is_open(), trace.path, MOST_STEPS)
  trace.work = trace.work - (MOST_STEPS - left) // limits.unrolled_per_step
  return pc
end
