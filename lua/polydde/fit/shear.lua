-- A map that straightens a curved ridge: the coordinates across it move by cubics in a position
-- along it, which stays as it is. So it keeps volumes, and densities carry over. It is a triangular
-- transport map, as in Parno and Marzouk (2018).
local statistics = require "polydde.native.statistics"
local vector = require "polydde.fit.vector"

---@class polydde.fit.Shear The position is w[ridge] + slant . w, over the coordinates before it.
---@field ridge integer
---@field slant number[]
---@field cubics number[][] For each coordinate before the ridge, from the constant up.
---@field from number
---@field to number
---@field misfit number The logarithm of the product of the variances that it leaves.
---@field curved boolean Whether any curvature was significant.
local Shear = {}
Shear.__index = Shear

local REACH = 0.5 -- Of the draws' range. Further out, a cubic gives way to its tangent.
local SIGNIFICANT = 6 -- The square of a coefficient over its standard error.

---@param w number[] It is changed.
---@param sign 1|-1 To bend, or to straighten.
function Shear:apply(w, sign)
  local slant, ridge = self.slant, self.ridge
  local s = w[ridge] + vector.dot(slant, w)
  local near = math.min(math.max(s, self.from), self.to)
  for k = 1, ridge - 1 do
    local c = self.cubics[k]
    local tangent = (s - near) * (c[2] + near * (2 * c[3] + near * 3 * c[4]))
    local move = sign * (c[1] + near * (c[2] + near * (c[3] + near * c[4])) + tangent)
    w[k], w[ridge] = w[k] + move, w[ridge] - slant[k] * move
  end
end

---By Gram-Schmidt.
---@param x number[]
---@return { values: number[], cubic: number[] }[] # Of degrees 0 to 3, orthonormal over x.
local function orthonormal_polynomials(x)
  local basis = {}
  for degree = 0, 3 do
    local values, cubic = {}, vector.with({ 0, 0, 0, 0 }, degree + 1, 1)
    for i = 1, #x do
      values[i] = x[i] ^ degree
    end
    local size = vector.norm(values)
    for _, lower in ipairs(basis) do
      local part = vector.dot(values, lower.values)
      values, cubic = vector.add(values, -part, lower.values), vector.add(cubic, -part, lower.cubic)
    end
    local norm = vector.norm(values)
    local factor = norm > 1e-9 * size and 1 / norm or 0
    basis[degree + 1] =
      { values = vector.scaled(values, factor), cubic = vector.scaled(cubic, factor) }
  end
  return basis
end

---By least squares, with only the terms that stand out from chance.
---@param draws number[][]
---@param independent number How many independent draws they are worth.
---@param ridge integer
---@param slant number[]
---@return polydde.fit.Shear
function Shear.fit(draws, independent, ridge, slant)
  local self, along = { ridge = ridge, slant = slant, cubics = {}, misfit = 0, curved = false }, {}
  for i, w in ipairs(draws) do
    along[i] = w[ridge] + vector.dot(slant, w)
  end
  local basis, sorted = orthonormal_polynomials(along), statistics.sorted(along)
  local margin = REACH * (sorted[#sorted] - sorted[1])
  self.from, self.to = sorted[1] - margin, sorted[#sorted] + margin
  self.misfit = math.log(select(2, vector.moments(along)))
  for k = 1, ridge - 1 do
    local column, parts, cubic = {}, {}, { 0, 0, 0, 0 }
    for i, w in ipairs(draws) do
      column[i] = w[k]
    end
    for degree, term in ipairs(basis) do
      parts[degree] = vector.dot(column, term.values)
    end
    local left = vector.dot(column, column)
    local scatter = math.max(left - vector.dot(parts, parts), 0) / independent
    for degree, part in ipairs(parts) do
      if part ^ 2 > SIGNIFICANT * scatter then
        cubic, left = vector.add(cubic, part, basis[degree].cubic), left - part ^ 2
        self.curved = self.curved or degree > 2
      end
    end
    self.cubics[k], self.misfit = cubic, self.misfit + math.log(left)
  end
  return setmetatable(self, Shear)
end

return Shear
