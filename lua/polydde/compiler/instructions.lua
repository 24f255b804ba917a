-- What each instruction of Lua 5.4 does to a frame. An opcode that is not here is refused.
local operators = require "polydde.compiler.operators"
local tables = require "polydde.compiler.tables"
local values = require "polydde.compiler.values"

local NEVER, apply, index = values.NEVER, operators.apply, tables.index

-- What is added to a signed operand.
local BYTE_BIAS, WIDE_BIAS = 127, 65535

---Takes the frame, its registers, the instruction and the position after it. Gives the position to
---go on from, or nothing if this branch has ended.
---@alias polydde.compiler.Handler fun(frame: table, r: table, i: table, pc: integer): integer?

---@type table<string, polydde.compiler.Handler>
local run = {}

---@param skip integer How many instructions after it belong to it.
---@param compute fun(frame: polydde.compiler.Frame, r: table, i: table, pc: integer): any
---@return polydde.compiler.Handler # An instruction that sets register A.
local function setting(skip, compute)
  return function(frame, r, i, pc)
    local value = compute(frame, r, i, pc)
    r[i.a] = value
    return value ~= NEVER and pc + skip or nil
  end
end

---@param place fun(frame: polydde.compiler.Frame, r: table, i: table): any, any Table and key.
---@return polydde.compiler.Handler
local function assigning(place)
  return function(frame, r, i, pc)
    local container, key = place(frame, r, i)
    local value = (i.k and frame.constants or r)[i.c]
    return tables.assign(frame.trace, container, key, value) ~= NEVER and pc or nil
  end
end

---@param name "LT"|"LE"|"EQ"
---@param operands fun(frame: polydde.compiler.Frame, r: table, i: table): any, any
---@return polydde.compiler.Handler
local function comparing(name, operands)
  local compare, operator = name == "EQ" and operators.equal or apply, operators.other[name]
  return function(frame, r, i, pc)
    local result = compare(frame.trace, operator, operands(frame, r, i))
    return result ~= NEVER and frame:branch(values.truth(frame.trace, result), i.k, pc) or nil
  end
end

local binary, other = operators.binary, operators.other

-- stylua: ignore start
run.MOVE = setting(0, function(_, r, i) return r[i.b] end)
run.LOADI = setting(0, function(_, _, i) return i.bx - WIDE_BIAS end)
run.LOADF = setting(0, function(_, _, i) return i.bx - WIDE_BIAS + 0.0 end)
run.LOADK = setting(0, function(f, _, i) return f.constants[i.bx] end)
run.LOADKX = setting(1, function(f, _, _, pc) return f.constants[f.prototype.code[pc].ax] end)
run.LOADFALSE = setting(0, function() return false end)
run.LFALSESKIP = setting(1, function() return false end)
run.LOADTRUE = setting(0, function() return true end)
run.GETUPVAL = setting(0, function(f, _, i) return f:upvalue(i.b) end)
run.CLOSURE = setting(0, function(f, _, i) return f:new_closure(f.prototype.children[i.bx]) end)

run.NEWTABLE = setting(1, function(f) return tables.new(f.trace) end)
run.GETTABUP = setting(0, function(f, _, i)
  return index(f.trace, f:upvalue(i.b), f.constants[i.c])
end)
run.GETTABLE = setting(0, function(f, r, i) return index(f.trace, r[i.b], r[i.c]) end)
run.GETI = setting(0, function(f, r, i) return index(f.trace, r[i.b], i.c) end)
run.GETFIELD = setting(0, function(f, r, i) return index(f.trace, r[i.b], f.constants[i.c]) end)
run.SETTABUP = assigning(function(f, _, i) return f:upvalue(i.a), f.constants[i.b] end)
run.SETTABLE = assigning(function(_, r, i) return r[i.a], r[i.b] end)
run.SETI = assigning(function(_, r, i) return r[i.a], i.b end)
run.SETFIELD = assigning(function(f, r, i) return r[i.a], f.constants[i.b] end)
run.LEN = setting(0, function(f, r, i) return tables.length(f.trace, r[i.b]) end)

-- A binary operator is followed by an instruction that would call its metamethod.
for name, operator in pairs(binary) do
  run[name] = setting(1, function(f, r, i) return apply(f.trace, operator, r[i.b], r[i.c]) end)
  run[name .. "K"] = setting(1, function(f, r, i)
    return apply(f.trace, operator, r[i.b], f.constants[i.c])
  end)
end
run.ADDI = setting(1, function(f, r, i)
  return apply(f.trace, binary.ADD, r[i.b], i.c - BYTE_BIAS)
end)
run.SHRI = setting(1, function(f, r, i)
  return apply(f.trace, binary.SHR, r[i.b], i.c - BYTE_BIAS)
end)
run.SHLI = setting(1, function(f, r, i)
  return apply(f.trace, binary.SHL, i.c - BYTE_BIAS, r[i.b])
end)
run.UNM = setting(0, function(f, r, i) return apply(f.trace, other.UNM, r[i.b], 0) end)
run.BNOT = setting(0, function(f, r, i) return apply(f.trace, other.BNOT, r[i.b], 0) end)

run.EQ = comparing("EQ", function(_, r, i) return r[i.a], r[i.b] end)
run.LT = comparing("LT", function(_, r, i) return r[i.a], r[i.b] end)
run.LE = comparing("LE", function(_, r, i) return r[i.a], r[i.b] end)
run.EQK = comparing("EQ", function(f, r, i) return r[i.a], f.constants[i.b] end)
run.EQI = comparing("EQ", function(_, r, i) return r[i.a], i.b - BYTE_BIAS end)
run.LTI = comparing("LT", function(_, r, i) return r[i.a], i.b - BYTE_BIAS end)
run.LEI = comparing("LE", function(_, r, i) return r[i.a], i.b - BYTE_BIAS end)
run.GTI = comparing("LT", function(_, r, i) return i.b - BYTE_BIAS, r[i.a] end)
run.GEI = comparing("LE", function(_, r, i) return i.b - BYTE_BIAS, r[i.a] end)
-- stylua: ignore end

run.NOT = setting(0, function(frame, r, i)
  return values.boolean(frame.trace.graph:negate(values.truth(frame.trace, r[i.b])))
end)

run.SELF = setting(0, function(frame, r, i)
  local object, key = r[i.b], (i.k and frame.constants or r)[i.c]
  r[i.a + 1] = object
  return index(frame.trace, object, key)
end)

run.CONCAT = setting(0, function(frame, r, i)
  local text = r[i.a + i.b - 1]
  for register = i.a + i.b - 2, i.a, -1 do
    text = text == NEVER and NEVER or operators.concatenate(frame.trace, nil, r[register], text)
  end
  return text
end)

---@type polydde.compiler.Handler
function run.LOADNIL(frame, _, i, pc)
  frame:put({}, i.a, i.b + 1)
  return pc
end

---@type polydde.compiler.Handler
function run.SETUPVAL(frame, r, i, pc)
  frame:set_upvalue(i.b, r[i.a])
  return pc
end

---@type polydde.compiler.Handler
function run.SETLIST(frame, r, i, pc)
  local offset = i.k and i.c + 256 * frame.prototype.code[pc].ax or i.c
  local items = frame:take(i.a + 1, i.b > 0 and i.b or -1)
  for position = 1, items.n do
    tables.assign(frame.trace, r[i.a], offset + position, items[position])
  end
  return i.k and pc + 1 or pc
end

---@type polydde.compiler.Handler
function run.CLOSE(frame, _, i, pc)
  frame:close(i.a)
  return pc
end

---@type polydde.compiler.Handler
function run.TBC(frame)
  frame.trace:refuse "has a to-be-closed variable"
end

---@type polydde.compiler.Handler
function run.JMP(frame, _, i, pc)
  if i.target < pc then
    frame:count_round(pc)
  end
  return i.target
end

---@type polydde.compiler.Handler
function run.TEST(frame, r, i, pc)
  return frame:branch(values.truth(frame.trace, r[i.a]), i.k, pc)
end

---@type polydde.compiler.Handler
function run.TESTSET(frame, r, i, pc)
  local next_pc = frame:branch(values.truth(frame.trace, r[i.b]), i.k, pc)
  if next_pc == pc then
    r[i.a] = values.narrow(frame.trace, r[i.b])
  end
  return next_pc
end

---@param frame polydde.compiler.Frame
---@param register integer Holds the function, and is followed by the arguments.
---@param count integer Of the arguments.
---@return polydde.compiler.List
local function call(frame, register, count)
  return frame.trace:call(frame.registers[register], frame:take(register + 1, count))
end

---@type polydde.compiler.Handler
function run.CALL(frame, _, i, pc)
  local results = call(frame, i.a, i.b - 1)
  if results ~= NEVER then
    frame:put(results, i.a, i.c - 1)
    return pc
  end
end

---@type polydde.compiler.Handler
function run.TAILCALL(frame, _, i)
  frame:finish(call(frame, i.a, i.b - 1))
end

---@type polydde.compiler.Handler
function run.RETURN(frame, _, i)
  frame:finish(frame:take(i.a, i.b - 1))
end

---@type polydde.compiler.Handler
function run.RETURN0(frame)
  frame:finish { n = 0 }
end

---@type polydde.compiler.Handler
function run.RETURN1(frame, r, i)
  frame:finish { n = 1, r[i.a] }
end

---@type polydde.compiler.Handler
function run.VARARGPREP(_, _, _, pc)
  return pc
end

---@type polydde.compiler.Handler
function run.VARARG(frame, _, i, pc)
  local arguments, named = frame.arguments, frame.prototype.parameter_count
  local rest =
    table.move(arguments, named + 1, arguments.n, 1, { n = math.max(arguments.n - named, 0) })
  frame:put(rest, i.a, i.c - 1)
  return pc
end

---A numeric loop keeps its counter, limit and step in the three registers before its variable.
---@param frame polydde.compiler.Frame
---@param first integer
---@return any counter
---@return any limit
---@return any step
local function loop_state(frame, first)
  local trace, r, role = frame.trace, frame.registers, "a loop bound"
  local counter, limit = values.pin(trace, r[first], role), values.pin(trace, r[first + 1], role)
  return counter, limit, values.pin(trace, r[first + 2], role)
end

---@type polydde.compiler.Handler
function run.FORPREP(frame, r, i, pc)
  local start, limit, step = loop_state(frame, i.a)
  if
    operators.is_inert(start)
    or operators.is_inert(limit)
    or operators.is_inert(step)
    or step == 0
  then
    frame.trace:fail()
    return nil
  end
  for _, bound in ipairs { start, limit, step } do
    if type(bound) ~= "number" or bound ~= bound then
      frame.trace:refuse "has a loop bound that is not a number"
    end
  end
  if math.type(start) == "float" or math.type(step) == "float" then
    start, limit, step = start * 1.0, limit * 1.0, step * 1.0
  end
  r[i.a], r[i.a + 1], r[i.a + 2], r[i.a + 3] = start, limit, step, start
  local is_empty = step > 0 and start > limit or step < 0 and start < limit
  return is_empty and pc + i.bx + 1 or pc
end

---@type polydde.compiler.Handler
function run.FORLOOP(frame, r, i, pc)
  local previous, limit, step = loop_state(frame, i.a)
  local counter = previous + step
  local low, high = previous, limit
  if step < 0 then
    low, high = limit, previous
  end
  -- An integer that wraps round leaves this range too.
  if low <= counter and counter <= high then
    r[i.a], r[i.a + 3] = counter, counter
    return pc - i.bx
  end
  return pc
end

---@type polydde.compiler.Handler
function run.TFORPREP(frame, r, i, pc)
  return r[i.a + 3] == nil and pc + i.bx or run.TBC(frame, r, i, pc)
end

---@type polydde.compiler.Handler
function run.TFORCALL(frame, _, i, pc)
  local results = call(frame, i.a, 2)
  if results ~= NEVER then
    frame:put(results, i.a + 4, i.c)
    return pc
  end
end

---@type polydde.compiler.Handler
function run.TFORLOOP(frame, r, i, pc)
  local control = values.narrow(frame.trace, r[i.a + 4])
  if values.kind(control) == "choice" then
    frame.trace:refuse "has a loop whose end depends on the time or the state"
  elseif control == nil then
    return pc
  end
  r[i.a + 2] = control
  return pc - i.bx
end

return run
