-- What the Jacobian says of a fit, through the singular values of its columns scaled to length 1.
local native = require "polydde.native.fit"
local vector = require "polydde.fit.vector"

---@class polydde.fit.Uncertainty
---@field columns number[][] Of length 1, or 0.
---@field lengths number[] Before scaling.
---@field values number[] Singular values, descending.
---@field vectors number[][] The direction of each among the parameters.
---@field rank integer How many values stand clear of the columns' own error.
local Uncertainty = {}
Uncertainty.__index = Uncertainty

local LEAST_VALUE, MOST_VALUE = 1e-6, 0.05
local MOSTLY_ERROR = 0.3 -- A column with such an error has no direction, and would blur the others.

---@param jacobian number[][]
---@param errors number[] The relative error of each column.
---@return polydde.fit.Uncertainty
function Uncertainty.new(jacobian, errors)
  local self = { columns = {}, lengths = {}, rank = 0 }
  for j, column in ipairs(jacobian) do
    self.lengths[j] = errors[j] < MOSTLY_ERROR and vector.norm(column) or 0
    self.columns[j] = vector.scaled(column, self.lengths[j] > 0 and 1 / self.lengths[j] or 0)
  end
  self.values, self.vectors = native.singular_values(self.columns)
  for k, direction in ipairs(self.vectors) do
    local doubt = 0
    for j, share in ipairs(direction) do
      doubt = doubt + (self.lengths[j] > 0 and 3 * math.abs(share) * errors[j] or 0)
    end
    local floor = math.max(LEAST_VALUE, math.min(doubt, MOST_VALUE))
    self.rank = self.rank == k - 1 and self.values[k] > floor and k or self.rank
  end
  return setmetatable(self, Uncertainty)
end

---@param residuals number[]
---@return number # The size of the part of them that a change of the parameters could remove.
function Uncertainty:removable(residuals)
  local gradient, parts = {}, {}
  for j, column in ipairs(self.columns) do
    gradient[j] = vector.dot(column, residuals)
  end
  for k = 1, self.rank do
    parts[k] = vector.dot(self.vectors[k], gradient) / self.values[k]
  end
  return vector.norm(parts)
end

---An entry of the pseudo-inverse of J'J for the scaled columns. On the diagonal, it is how many
---times the other parameters inflate this one's variance.
---@param i integer
---@param j integer
---@return number
function Uncertainty:inverse(i, j)
  local sum = 0.0
  for k = 1, self.rank do
    sum = sum + self.vectors[k][i] * self.vectors[k][j] / self.values[k] ^ 2
  end
  return sum
end

return Uncertainty
