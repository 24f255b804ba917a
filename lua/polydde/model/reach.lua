-- The tables and functions that some functions can get at, through tables, metatables, upvalues
-- and the globals that they name.
local upvalue = require("polydde.native.solve").upvalue

local bytecode_of = setmetatable({}, { __mode = "k" })

---Whether a name is among a function's constants. A dump has a short string after its length
---plus one, in a byte with the top bit set.
---@param call function
---@param name any
---@return boolean
local function mentions(call, name)
  if type(name) ~= "string" then
    return false
  end
  bytecode_of[call] = bytecode_of[call] or select(2, pcall(string.dump, call, true))
  return bytecode_of[call]:find(string.char(#name + 1 & 0x7F | 0x80) .. name, 1, true) ~= nil
end

---@return table<table, true> # They lead everywhere, so only the fields that are named count.
local function libraries()
  local set = { [_G] = true }
  for _, name in ipairs { "coroutine", "debug", "io", "math", "os", "string", "table", "utf8" } do
    set[rawget(_G, name) or _G] = true
  end
  return set
end

---@return table<table|function, true> # The module, the parts that are loaded, and their functions.
local function own_interface()
  local polydde = require "polydde"
  local set = { [polydde] = true }
  for _, part in next, polydde do
    set[part] = true
    for _, member in next, type(part) == "table" and part or {} do
      set[member] = true
    end
  end
  return set
end

---@param value any
---@return boolean
local function is_own_object(value)
  local metatable = getmetatable(value)
  local name = type(metatable) == "table" and rawget(metatable, "__name") or metatable
  return type(name) == "string" and name:find "^polydde%." ~= nil
end

---polydde's own objects, such as series and solutions, are listed but not looked into.
---@param roots table
---@return (table|function|userdata|thread)[]
return function(roots)
  local found, is_library = { roots }, libraries()
  local seen = own_interface()
  seen[roots], seen[package or roots] = true, true
  ---@param value any
  local function add(value)
    local kind = type(value)
    local is_plain = kind == "number" or kind == "string" or kind == "boolean" or kind == "nil"
    if not (is_plain or seen[value] or is_library[value]) then
      seen[value], found[#found + 1] = true, value
    end
  end
  ---@param call function
  ---@param fields table
  local function add_named(call, fields)
    for name, value in next, fields do
      if value ~= fields and mentions(call, name) then
        add(value)
        if is_library[value] and value ~= _G then
          add_named(call, value)
        end
      end
    end
  end
  for _, value in ipairs(found) do
    if type(value) == "function" then
      for position = 1, math.maxinteger do
        local name, held = upvalue(value, position)
        if not name then
          break
        elseif is_library[held] or name == "_ENV" and type(held) == "table" then
          add_named(value, held)
        else
          add(held)
        end
      end
    elseif type(value) == "table" and not is_own_object(value) then
      add(getmetatable(value))
      for _, item in next, value do
        add(item)
      end
    end
  end
  return found
end
