-- Finds the series that a model reads, whose knots the integrator must step onto.
local knots = {}

---@param value any
---@return boolean
function knots.is_series(value)
  local metatable = getmetatable(value)
  return type(metatable) == "table" and metatable.__name == "polydde.series"
end

return knots
