-- Finds the series that a model can read, whose knots the integrator must step onto.
local series_object = require "polydde.series.object"

local knots = {}

local NONE = {}
local bytecode_of = setmetatable({}, { __mode = "k" })

---@param value any
---@return boolean
function knots.is_series(value)
  local metatable = getmetatable(value)
  return type(metatable) == "table" and metatable.__name == "polydde.series"
end

---Visits the globals whose names occur in a function's code.
---@param call function
---@param globals table
---@param visit fun(value: any)
local function visit_globals(call, globals, visit)
  bytecode_of[call] = bytecode_of[call] or string.dump(call, true)
  for name, value in next, globals do
    if type(name) == "string" and bytecode_of[call]:find(name, 1, true) then
      visit(value)
    end
  end
end

---@param call function
---@param visit fun(value: any)
local function visit_upvalues(call, visit)
  local upvalue = require("polydde.native.solve").upvalue
  for position = 1, math.maxinteger do
    local name, value = upvalue(call, position)
    if not name then
      return
    elseif name == "_ENV" and type(value) == "table" then
      visit_globals(call, value, visit)
    else
      visit(value)
    end
  end
end

---Every series within reach of the roots, through tables, metatables, upvalues and globals.
---@param roots table
---@return polydde.Series[]
local function reachable_series(roots)
  -- The libraries hold no data, and lead everywhere.
  local seen, pending, found = { [require "polydde"] = true, [_G] = true }, { roots }, {}
  seen[package or NONE] = true
  ---@param value any
  local function visit(value)
    if (type(value) == "table" or type(value) == "function") and not seen[value] then
      seen[value], pending[#pending + 1] = true, value
    end
  end
  while pending[1] do
    local value = table.remove(pending)
    if knots.is_series(value) then
      found[#found + 1] = value
    elseif type(value) == "function" then
      visit_upvalues(value, visit)
    else
      visit(getmetatable(value))
      for _, item in next, value do
        visit(item)
      end
    end
  end
  return found
end

---@param jumps number[]
---@param series polydde.Series
---@param last number
local function add_knots(jumps, series, last)
  for _, t in ipairs(series:knots()) do
    if t <= last then
      jumps[#jumps + 1] = t
    end
  end
end

---@param instance polydde.Instance
---@param declared number[] The model's jumps.
---@param start number
---@return number[] jumps Those, and the knots of the series.
---@return polydde.Series[] series
function knots.find(instance, declared, start)
  local model = instance.model
  if series_object.made == 0 then
    return declared, NONE
  end
  local jumps, counted = table.move(declared, 1, #declared, 1, {}), {}
  local found = reachable_series { model.rhs, instance.p, instance.delays.entries, model.events }
  for _, series in ipairs(found) do
    counted[series] = true
    add_knots(jumps, series, math.huge)
  end
  for _, series in ipairs(reachable_series { model.history }) do
    if not counted[series] then
      found[#found + 1] = series
      add_knots(jumps, series, start)
    end
  end
  return jumps, found
end

return knots
