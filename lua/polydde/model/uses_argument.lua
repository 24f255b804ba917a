-- Whether a function uses one of its arguments, as its bytecode shows. z is costly to compute
-- outside a step, and most functions that are given it never look at it.
local bytecode = require "polydde.compiler.bytecode"
local dump = require("polydde.native.program").dump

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

---@param call function
---@param position integer
---@return boolean
local function uses(call, position)
  local code = dump(call)
  local prototype = code and bytecode.read(code)
  if not prototype then
    return true
  end
  local named = position <= prototype.parameter_count
  for _, instruction in ipairs(prototype.code) do
    if named and mentions(instruction, position - 1) then
      return true
    elseif not named and instruction.name == "VARARG" then
      return true
    end
  end
  return named and is_captured(prototype, position - 1)
end

local known = setmetatable({}, { __mode = "k" })

---@param call function
---@param position integer From 1.
---@return boolean used True as well if it cannot be told.
return function(call, position)
  local by_position = known[call] or {}
  known[call] = by_position
  if by_position[position] == nil then
    by_position[position] = uses(call, position)
  end
  return by_position[position]
end
