-- The Jacobian of the residuals, by the core's differences for maps with noise.
local native = require "polydde.native.fit"
local vector = require "polydde.fit.vector"

---@alias polydde.fit.Effort
---| "forward" One solve, at the last step that suited.
---| "central" With a step that is adapted.
---| "checked" The same, and measured against half that step.

---@class polydde.fit.Derivatives
---@field objective polydde.fit.Objective
---@field parameters polydde.fit.Parameter[] A search's own copies.
local Derivatives = {}
Derivatives.__index = Derivatives

local FIRST_STEP = 1e-3 -- Of a parameter's size: the cube root of a fit's usual rtol.
local FAINT = 1e-7 -- An effect, over the residuals and values, that a search cannot follow.
local PLAIN = 1e-3 -- One that it can.

---@param objective polydde.fit.Objective
---@param parameters polydde.fit.Parameter[]
---@return polydde.fit.Derivatives
function Derivatives.new(objective, parameters)
  return setmetatable({ objective = objective, parameters = parameters }, Derivatives)
end

---@param point polydde.fit.Point
---@param j integer
---@return fun(value: number): number[]? # The model's values for another value of one parameter.
function Derivatives:varied(point, j)
  local objective, parameter = self.objective, self.parameters[j]
  return function(value)
    if value >= parameter.min and value <= parameter.max then
      local x = vector.with(point.x, j, value)
      return objective:attempt(objective.values, objective, x, point.rtol, parameter.group)
    end
  end
end

---@param j integer
---@return integer first
---@return integer last The observations that a parameter can move.
function Derivatives:rows(j)
  local group = self.parameters[j].group
  return group and group.first or 1, group and group.last or #self.objective.observations
end

---A start such as 1e-30 says nothing of a parameter's size. This finds the least change that has a
---plain effect, by bisecting its exponent.
---@param point polydde.fit.Point
---@param linear polydde.fit.Linear
---@param j integer
---@return boolean # Whether the parameter has a new scale.
function Derivatives:rescale(point, linear, j)
  local parameter, varied, first = self.parameters[j], self:varied(point, j), self:rows(j)
  ---@param change number
  ---@return boolean
  local function shows(change)
    local values, moves = varied(point.x[j] + change) or varied(point.x[j] - change), {}
    for i, value in ipairs(values or {}) do
      moves[i] = linear.factors[first + i - 1] * (value - point.values[first + i - 1])
    end
    return not values or vector.norm(moves) > PLAIN * (linear.norm + linear.size)
  end
  local low, high = math.max(math.abs(point.x[j]), parameter.scale), parameter.usual
  if high < 10 * low or not shows(high) then
    return false
  end
  while high > 10 * low do
    local middle = math.sqrt(low) * math.sqrt(high)
    low, high = table.unpack(shows(middle) and { low, middle } or { middle, high })
  end
  parameter.scale, parameter.step = high, nil
  return true
end

---@param point polydde.fit.Point
---@param linear polydde.fit.Linear
---@param j integer
---@param noise number
---@param effort polydde.fit.Effort
---@return number[]? column All 0 if it has no effect; nothing if no nearby point solves.
---@return number error Relative, if it was checked.
function Derivatives:column(point, linear, j, noise, effort)
  local parameter, first, last = self.parameters[j], self:rows(j)
  local size = math.max(math.abs(point.x[j]), parameter.scale)
  local input = { x = point.x[j], first = first, last = last, noise = noise }
  input.size, input.step = size, (parameter.step or FIRST_STEP) * size
  local column, step, error =
    native.differentiate(self:varied(point, j), point.values, linear.factors, input, effort)
  local effect = column and vector.norm(column) * size or 0
  if effect < FAINT * (linear.norm + linear.size) and self:rescale(point, linear, j) then
    return self:column(point, linear, j, noise, effort)
  elseif not (column and effect < math.huge) then
    return nil, 0
  end
  parameter.step = step / size
  return column, error
end

---@param point polydde.fit.Point
---@param linear polydde.fit.Linear
---@param noise number
---@param effort polydde.fit.Effort
---@return number[][] columns
---@return string[] lost The parameters without a derivative, whose columns are 0.
---@return number[] errors
function Derivatives:jacobian(point, linear, noise, effort)
  local columns, lost, errors = {}, {}, {}
  for j, parameter in ipairs(self.parameters) do
    local column
    if parameter.min < parameter.max then
      column, errors[j] = self:column(point, linear, j, noise, effort)
      lost[#lost + 1] = not column and parameter.label or nil
    end
    columns[j] = column or vector.scaled(linear.residuals, 0)
  end
  return columns, lost, errors
end

return Derivatives
