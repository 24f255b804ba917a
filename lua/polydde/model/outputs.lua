-- The checks of a model's outputs: columns that are derived from the states and the delays.
local check = require "polydde.check"
local uses_argument = require "polydde.model.uses_argument"

---@alias polydde.Output fun(t: number, y: polydde.State, z: table, p: table): number

---@class polydde.Outputs
---@field names string[] In alphabetical order.
---@field calls table<string, polydde.Output>
---@field reads_z table<string, boolean>
---@field any_reads_z boolean
---@field row_metatable table Of what `solution(t)` gives.

local Z_POSITION = 3

---Letter case decides only between names that are otherwise the same.
---@param a string
---@param b string
---@return boolean
local function alphabetical(a, b)
  local lower_a, lower_b = a:lower(), b:lower()
  if lower_a ~= lower_b then
    return lower_a < lower_b
  end
  return a < b
end

---@param declared any
---@param states polydde.States
---@return polydde.Outputs
return function(declared, states)
  local outputs = { names = {}, calls = {}, reads_z = {}, any_reads_z = false }
  for name, call in pairs(check.table(declared, "outputs")) do
    if type(name) ~= "string" or name == "" or name == "t" then
      check.expected("outputs", 'names other than "t", which is the time, as keys', name)
    elseif states.index[name] then
      check.fail("outputs: %s is already the name of a state", check.describe(name))
    end
    outputs.names[#outputs.names + 1] = name
    outputs.calls[name] = check.func(call, "outputs." .. name)
    outputs.reads_z[name] = uses_argument(call, Z_POSITION)
    outputs.any_reads_z = outputs.any_reads_z or outputs.reads_z[name]
  end
  table.sort(outputs.names, alphabetical)
  outputs.row_metatable = states:row_metatable(outputs.names)
  return outputs
end
