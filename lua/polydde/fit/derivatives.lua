-- The Jacobian by second-order differences. An adaptive solver's error jumps as a parameter moves,
-- so each step is kept large enough to stand clear of that noise, and small against the curvature.
local vector = require "polydde.fit.vector"

---@class polydde.fit.Derivatives
---@field objective polydde.fit.Objective
---@field parameters polydde.fit.Parameter[]
---@field steps number[] The last that suited each parameter.
local Derivatives = {}
Derivatives.__index = Derivatives

local MOST_BEND = 0.01 -- The second difference over the first; the error goes as its square.
local LEAST_SIGNAL = 1e4 -- The first difference over the noise.
local CLEAR_OF_NOISE = 30
local LONGEST_STEP, SHORTEST_STEP = 0.1, 1e-13 -- Of the parameter's size.
local ATTEMPTS = 8

---@class polydde.fit.Difference
---@field column number[]
---@field signal number The size of the first difference, over two steps.
---@field bend number The size of the second difference.

---@param objective polydde.fit.Objective
---@param parameters polydde.fit.Parameter[]
---@return polydde.fit.Derivatives
function Derivatives.new(objective, parameters)
  local steps = {}
  for j, parameter in ipairs(parameters) do
    steps[j] = parameter.scale * math.min(objective.predictor.rtol ^ (1 / 3), LONGEST_STEP)
  end
  return setmetatable(
    { objective = objective, parameters = parameters, steps = steps },
    Derivatives
  )
end

---@param point polydde.fit.Point
---@param j integer
---@param step number
---@return number[]? # The change in the residuals; nothing out of bounds or where the solve fails.
function Derivatives:change(point, j, step)
  local x, parameter = table.move(point.x, 1, #point.x, 1, {}), self.parameters[j]
  x[j] = x[j] + step
  local moved = x[j] >= parameter.min and x[j] <= parameter.max and self.objective:try(x)
  return moved and vector.add(moved.residuals, -1, point.residuals) or nil
end

---Central where both sides can be solved, and otherwise from three points on one side.
---@param point polydde.fit.Point
---@param j integer
---@param step number
---@return polydde.fit.Difference?
function Derivatives:difference(point, j, step)
  local up, down = self:change(point, j, step), self:change(point, j, -step)
  local first, second
  if up and down then
    first, second = vector.add(up, -1, down), vector.add(up, 1, down)
  else
    local near = up or down
    step = up and step or -step
    local far = near and self:change(point, j, 2 * step)
    if not far then
      return nil
    end
    first, second = vector.add(vector.scaled(near, 4), -1, far), vector.add(far, -2, near)
  end
  local column = vector.scaled(first, 0.5 / step)
  return { column = column, signal = vector.norm(first), bend = vector.norm(second) }
end

---@param found polydde.fit.Difference?
---@param noise number
---@return number # What to multiply the step by; 1 if it suits.
local function correction(found, noise)
  if not found then
    return 0.1
  elseif found.bend > MOST_BEND * found.signal and found.bend > CLEAR_OF_NOISE * noise then
    return math.max(0.02, MOST_BEND / 3 * found.signal / found.bend)
  end
  return found.signal <= LEAST_SIGNAL * noise and 10 or 1
end

---@param point polydde.fit.Point
---@param j integer
---@return number[]? # All 0 if the parameter has no effect; nothing if no nearby point solves.
function Derivatives:column(point, j)
  local size = math.max(math.abs(point.x[j]), self.parameters[j].scale)
  local step, best, direction = self.steps[j], nil, nil
  for _ = 1, ATTEMPTS do
    local found = self:difference(point, j, step)
    local factor = correction(found, point.noise)
    if found and not (best and factor < 1 and direction) then
      best, self.steps[j] = found, step
    end
    local next_step = math.min(math.max(step * factor, SHORTEST_STEP * size), LONGEST_STEP * size)
    if factor == 1 or next_step == step or direction == (factor < 1) then
      break
    end
    step, direction = next_step, factor > 1
  end
  return best and vector.scaled(best.column, best.signal > point.noise and 1 or 0)
end

---@param point polydde.fit.Point
---@return number[][] columns
---@return string[] lost The parameters without a derivative, whose columns are 0.
function Derivatives:jacobian(point)
  local columns, lost = {}, {}
  for j, parameter in ipairs(self.parameters) do
    local column = self:column(point, j)
    columns[j] = column or vector.scaled(point.residuals, 0)
    lost[#lost + 1] = not column and parameter.name or nil
  end
  return columns, lost
end

---Measures each column against one from a step half as long.
---@param point polydde.fit.Point
---@param columns number[][] The last that `jacobian` gave.
---@return number[] # The relative error of each.
function Derivatives:errors(point, columns)
  local errors = {}
  for j, column in ipairs(columns) do
    local size = vector.norm(column)
    local halved = size > 0 and self:difference(point, j, self.steps[j] / 2)
    errors[j] = halved and vector.distance(column, halved.column) / size or size > 0 and 1 or 0
  end
  return errors
end

return Derivatives
