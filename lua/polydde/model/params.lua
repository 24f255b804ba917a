-- The parameters of one run: a private copy in which a misspelt name is an error.
local check = require "polydde.check"
local native = require "polydde.native.solve"

local params = {}

---Copies plain tables to any depth. Objects, which have a metatable, are shared.
---@param value any
---@param copies table<table, table> Keeps cycles and shared parts as they are.
---@return any
local function deep_copy(value, copies)
  if type(value) ~= "table" or getmetatable(value) ~= nil then
    return value
  elseif not copies[value] then
    local copy = {}
    copies[value] = copy
    for key, item in next, value do
      copy[key] = type(item) == "table" and deep_copy(item, copies) or item
    end
  end
  return copies[value]
end

---The metatable of p.
---@param declared table The model's parameters.
---@return table
function params.metatable(declared)
  ---@param name any
  local function require_declared(name)
    if declared[name] == nil and type(name) ~= "number" then
      error(check.unknown("parameter", name, check.names(declared)), 3)
    end
  end
  return {
    __index = function(_, name)
      require_declared(name)
    end,
    __newindex = function(p, name, value)
      require_declared(name)
      rawset(p, name, value)
    end,
  }
end

---@param declared table
---@param name any
---@param value any
local function check_override(declared, name, value)
  local default = check.parameter(name, "params", declared)
  if value ~= value or type(value) == "string" and type(default) == "number" then
    check.expected("params." .. tostring(name), "a number", value)
  end
end

---@param values table
---@return table copy
---@return boolean has_tables
local function copy_fields(values)
  local metatable = getmetatable(values)
  if type(metatable) ~= "table" or not metatable.__pairs then
    return native.copy_fields(values)
  end
  local copy = {}
  for name, value in pairs(values) do
    copy[name] = value
  end
  return copy, true
end

---@param values table
---@param metatable table
---@param overrides? table
---@return table p
function params.copy(values, metatable, overrides)
  local p, has_tables = copy_fields(values)
  if overrides then
    for name, value in pairs(overrides) do
      check_override(values, name, value)
      p[name], has_tables = value, has_tables or type(value) == "table"
    end
  end
  if has_tables then
    local copies = {}
    for name, value in next, p do
      p[name] = deep_copy(value, copies)
    end
  end
  return setmetatable(p, metatable)
end

return params
