-- Whether a register's value can still be used. Where branches meet, only such values are joined.

---@param names string
---@return table<string, true>
local function set_of(names)
  local set = {}
  for name in names:gmatch "%w+" do
    set[name] = true
  end
  return set
end

local BINARY = "ADD SUB MUL MOD POW DIV IDIV BAND BOR BXOR SHL SHR "
local FROM_B = BINARY
  .. BINARY:gsub(" ", "K ")
  .. "ADDI SHRI SHLI MOVE UNM BNOT NOT LEN GETTABLE GETI GETFIELD SELF "

local READS_A = set_of [[SETUPVAL SETTABLE SETI SETFIELD EQ LT LE EQK EQI LTI LEI GTI GEI TEST
  RETURN1 TBC]]
local READS_B = set_of(FROM_B .. "SETTABLE EQ LT LE TESTSET")
local READS_C = set_of(BINARY .. "GETTABLE")
local READS_C_UNLESS_K = set_of "SETTABUP SETTABLE SETI SETFIELD SELF"
local SETS_A = set_of(FROM_B .. [[LOADI LOADF LOADK LOADKX LOADFALSE LFALSESKIP LOADTRUE LOADNIL
  GETUPVAL GETTABUP NEWTABLE CLOSURE]])
local MAY_SKIP = set_of "EQ LT LE EQK EQI LTI LEI GTI GEI TEST TESTSET"
local ENDS = set_of "RETURN RETURN0 RETURN1 TAILCALL"

-- These read from A on: as many registers as B says, or all if it is 0; or those of a loop.
local READS_RANGE = set_of "CALL TAILCALL RETURN SETLIST CONCAT"
local LOOP_REGISTERS = { FORPREP = 3, FORLOOP = 3, TFORPREP = 4, TFORCALL = 4, TFORLOOP = 5 }

---@param i polydde.compiler.Instruction
---@param register integer
---@return boolean # It may say so of one that is not read.
local function reads(i, register)
  local name, offset = i.name, register - i.a
  if READS_RANGE[name] then
    return offset >= 0 and (i.b == 0 or offset < i.b + (name == "SETLIST" and 1 or 0))
  elseif LOOP_REGISTERS[name] then
    return offset >= 0 and offset < LOOP_REGISTERS[name]
  end
  return READS_A[name] and offset == 0
    or READS_B[name] and register == i.b
    or (READS_C[name] or READS_C_UNLESS_K[name] and not i.k) and register == i.c
    or false
end

---@param i polydde.compiler.Instruction
---@param pc integer
---@return integer? next
---@return integer? other
local function successors(i, pc)
  local name = i.name
  if ENDS[name] then
    return nil
  elseif name == "JMP" or name == "LFALSESKIP" then
    return i.target or pc + 2
  elseif name == "FORLOOP" or name == "TFORLOOP" then
    return pc + 1, pc + 1 - i.bx
  elseif name == "FORPREP" or name == "TFORPREP" then
    return pc + 1, pc + 1 + i.bx + (name == "FORPREP" and 1 or 0)
  end
  return pc + 1, MAY_SKIP[name] and pc + 2 or nil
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

---@param prototype polydde.compiler.Prototype
---@param pc integer
---@param register integer
---@return boolean
local function is_read_from(prototype, pc, register)
  local pending, seen = { pc }, {}
  while pending[1] do
    pc = table.remove(pending)
    local i = not seen[pc] and prototype.code[pc]
    seen[pc] = true
    if i and reads(i, register) then
      return true
    elseif i and not (SETS_A[i.name] and i.a == register) then
      local first, second = successors(i, pc)
      pending[#pending + 1] = first
      pending[#pending + 1] = second
    end
  end
  return false
end

---@param prototype polydde.compiler.Prototype
---@param pc integer The instruction that comes next.
---@param register integer
---@return boolean # False only if nothing can read the register before it is set again.
return function(prototype, pc, register)
  return is_captured(prototype, register) or is_read_from(prototype, pc, register)
end
