-- Finds the series that a model can read, whose knots the integrator must step onto.
local series_object = require "polydde.series.object"

local knots = {}

local NONE = {}

---@param value any
---@return boolean
function knots.is_series(value)
  local metatable = getmetatable(value)
  return type(metatable) == "table" and metatable.__name == "polydde.series"
end

---@param roots table
---@return polydde.Series[]
local function reachable_series(roots)
  local found = {}
  for _, value in ipairs(require "polydde.model.reach"(roots)) do
    found[#found + 1] = knots.is_series(value) and value or nil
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
