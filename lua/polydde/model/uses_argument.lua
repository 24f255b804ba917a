-- Whether a function uses one of its arguments, as its bytecode shows. z is costly to compute
-- outside a step, and most functions that are given it never look at it.
local bytecode = require "polydde.compiler.bytecode"
local dump = require("polydde.native.program").dump
local parameters = require("polydde.native.solve").parameters

---@param names string
---@return table<string, true>
local function set_of(names)
  local set = {}
  for name in names:gmatch "%w+" do
    set[name] = true
  end
  return set
end

-- The opcodes in which an operand is a register (lopcodes.h of Lua 5.4). In the last set that
-- depends on the k bit.
local A_IS_NO_REGISTER = set_of "JMP SETTABUP EXTRAARG RETURN0 VARARGPREP"
local B_IS_REGISTER = set_of [[
MOVE GETTABLE GETI GETFIELD SETTABLE SELF ADDI ADDK SUBK MULK MODK POWK DIVK IDIVK BANDK BORK BXORK
SHRI SHLI ADD SUB MUL MOD POW DIV IDIV BAND BOR BXOR SHL SHR UNM BNOT NOT LEN EQ LT LE TESTSET]]
local C_IS_REGISTER = set_of "GETTABLE ADD SUB MUL MOD POW DIV IDIV BAND BOR BXOR SHL SHR"
local C_MAY_BE_REGISTER = set_of "SETTABUP SETTABLE SETI SETFIELD SELF"

---@param instruction polydde.compiler.Instruction
---@param register integer
---@return boolean
local function mentions(instruction, register)
  local name = instruction.name
  return instruction.a == register and not A_IS_NO_REGISTER[name]
    or instruction.b == register and B_IS_REGISTER[name]
    or instruction.c == register
      and (C_IS_REGISTER[name] or C_MAY_BE_REGISTER[name] and not instruction.k)
end

---@param prototype polydde.compiler.Prototype
---@param register integer
---@return boolean
local function is_captured(prototype, register)
  for _, child in pairs(prototype.children) do
    for _, upvalue in pairs(child.upvalues) do
      if upvalue.is_local and upvalue.index == register then
        return true
      end
    end
  end
  return false
end

---@param code string
---@param register integer
---@return boolean
local function uses(code, register)
  local prototype = bytecode.read(code)
  if not prototype or is_captured(prototype, register) then
    return true
  end
  for _, instruction in ipairs(prototype.code) do
    if mentions(instruction, register) then
      return true
    end
  end
  return false
end

-- `delays(p)` makes new closures of the same code for every solve, and a fit has many solves.
local MOST_REMEMBERED = 256
local known, known_count = {}, 0

---@param call function
---@param position integer From 1.
---@return boolean used True as well if it cannot be told.
return function(call, position)
  local count, takes_more = parameters(call)
  if position > count then
    return takes_more
  end
  local code = dump(call)
  local key = position .. code
  if known[key] == nil then
    if known_count == MOST_REMEMBERED then
      known, known_count = {}, 0
    end
    known[key], known_count = uses(code, position - 1), known_count + 1
  end
  return known[key]
end
