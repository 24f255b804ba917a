-- Whether a Lua function may do more than give its results and assign to its arguments. This reads
-- the bytecode of all that the function can reach, and errs on the side of finding an effect.
local bytecode = require "polydde.compiler.bytecode"
local dump = require("polydde.native.program").dump
local reach = require "polydde.model.reach"
local upvalue_of = require("polydde.native.solve").upvalue

---What a register is known to hold: a table that the call made or was given, or a function of the
---table library that changes its first argument.
local OWN, MUTATOR = "own", "mutator"

local MUTATORS = { insert = true, remove = true, sort = true }
local STORES = { SETTABLE = true, SETI = true, SETFIELD = true }
local READS = { MOVE = true, GETTABLE = true, GETI = true, GETFIELD = true }
local REPLACES = { GETUPVAL = true, GETTABUP = true, SELF = true, TESTSET = true, VARARG = true }

---@return table<function, true> # The C functions that have no effect.
local function harmless_functions()
  local set = {}
  for library, names in pairs {
    _G = "assert error getmetatable ipairs next pairs pcall rawequal rawget rawlen select "
      .. "setmetatable tonumber tostring type xpcall",
    table = "concat pack unpack",
  } do
    for name in names:gmatch "%S+" do
      set[(rawget(_G, library) or {})[name] or type] = true
    end
  end
  for _, library in ipairs { math, string, utf8 } do
    for name, value in pairs(library) do
      set[value] = not name:find "^random" or nil
    end
  end
  return set
end

---@param instruction polydde.compiler.Instruction
---@param holds table<integer, string> By register.
---@param upvalues table<integer, string|boolean> What they hold; true if just made by the call.
---@return boolean
local function changes_outside(instruction, holds, upvalues)
  local name, a = instruction.name, instruction.a
  return STORES[name] and holds[a] ~= OWN
    or name == "SETTABUP" and upvalues[a] ~= OWN
    or name == "SETUPVAL" and not upvalues[instruction.b]
    or (name == "CALL" or name == "TAILCALL") and holds[a] == MUTATOR and holds[a + 1] ~= OWN
end

---@param prototype polydde.compiler.Prototype
---@param holds table<integer, string>
---@param upvalues table<integer, string|boolean>
---@return string? place Of the first change to something outside the call.
local function find_change(prototype, holds, upvalues)
  for pc, instruction in ipairs(prototype.code) do
    local name, a = instruction.name, instruction.a
    if changes_outside(instruction, holds, upvalues) then
      return bytecode.where(prototype, pc)
    elseif name == "CLOSURE" then
      local child, shared = prototype.children[instruction.bx], {}
      for i, upvalue in pairs(child.upvalues) do
        shared[i] = upvalue.is_local and (holds[upvalue.index] or true) or upvalues[upvalue.index]
      end
      local place = find_change(child, {}, shared)
      if place then
        return place
      end
    elseif name == "GETFIELD" and MUTATORS[prototype.constants[instruction.c]] then
      holds[a] = MUTATOR
    elseif name == "NEWTABLE" then
      holds[a] = OWN
    elseif READS[name] then
      holds[a] = holds[instruction.b]
    elseif name == "CALL" or name == "TFORCALL" then
      for register = a, prototype.register_count do
        holds[register] = nil
      end
    elseif REPLACES[name] then
      holds[a] = name == "GETUPVAL" and upvalues[instruction.b] or nil
    end
  end
end

---@param call function
---@param owns_arguments boolean
---@return string? description
local function effect_in_lua(call, owns_arguments)
  local prototype = bytecode.read(dump(call))
  if not prototype then
    return "its bytecode cannot be read"
  end
  local holds = {}
  for register = 0, owns_arguments and prototype.parameter_count - 1 or -1 do
    holds[register] = OWN
  end
  local upvalues = {}
  for i in pairs(prototype.upvalues) do
    local _, value = upvalue_of(call, i + 1)
    for name in pairs(MUTATORS) do
      upvalues[i] = value == table[name] and MUTATOR or upvalues[i]
    end
  end
  local place = find_change(prototype, holds, upvalues)
  return place and place .. " changes a value outside the function"
end

---@param call function
---@return string
local function name_of(call)
  for _, library in ipairs { "_G", "io", "math", "os", "table", "coroutine" } do
    for name, value in next, rawget(_G, library) or {} do
      if value == call then
        return library == "_G" and name or library .. "." .. name
      end
    end
  end
  return "a C function"
end

---@param calls function[] The model's own. Their arguments belong to the run.
---@param p table The parameters, which may hold functions too.
---@return string? description Of the first effect.
return function(calls, p)
  local harmless, is_root, roots = harmless_functions(), {}, { calls, {} }
  for _, call in ipairs(calls) do
    is_root[call] = true
  end
  for name, value in next, p do
    roots[2][name] = value
  end
  for name in pairs(MUTATORS) do -- find_change looks at each of their calls.
    harmless[table[name]] = true
  end
  local found = reach(roots)
  for _, value in ipairs(found) do
    local description
    if type(value) == "function" and dump(value) and value ~= print then -- The command's is Lua.
      description = effect_in_lua(value, is_root[value])
    elseif type(value) == "function" then
      description = not harmless[value] and "it can call " .. name_of(value)
    elseif type(value) == "thread" or io and io.type(value) then
      description = "it can use a " .. (type(value) == "thread" and "coroutine" or "file")
    end
    if description then
      return description
    end
  end
end
