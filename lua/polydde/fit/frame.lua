-- Coordinates v in which a posterior is nearly a unit sphere: those of the normal approximation at
-- the estimate, w, with any curved ridges straightened.
local Shear = require "polydde.fit.shear"
local native = require "polydde.native.fit"
local vector = require "polydde.fit.vector"

---@class polydde.fit.Frame u = origin + sum of w[k] axes[k].
---@field origin number[]
---@field axes number[][]
---@field duals number[][] w[k] is the product of duals[k] and u - origin.
---@field ridges integer[] The axes along which parameters offset each other, the longest first.
---@field shears polydde.fit.Shear[] They straighten w in this order.
local Frame = {}
Frame.__index = Frame

local MOST_RIDGES = 2
local RIDGE = 0.35 -- A singular value of unit columns: that of two with a correlation near 0.9.
local MOST_SLANTS = 3

---Rows for the widest spreads keep the approximation proper.
---@param columns number[][] Their products are the information in u.
---@param widest number[]
---@param origin number[]
---@return polydde.fit.Frame
function Frame.new(columns, widest, origin)
  local count, rows, lengths, scaled = #columns, #columns[1], {}, {}
  for j, column in ipairs(columns) do
    local whole = table.move(column, 1, rows, 1, {})
    for k = 1, count do
      whole[rows + k] = k == j and 1 / widest[j] or 0
    end
    lengths[j] = vector.norm(whole)
    scaled[j] = vector.scaled(whole, 1 / lengths[j])
  end
  local values, directions = native.singular_values(scaled)
  local self = { origin = origin, axes = {}, duals = {}, ridges = {}, shears = {} }
  for k, direction in ipairs(directions) do
    self.axes[k], self.duals[k] = {}, {}
    for j, part in ipairs(direction) do
      self.axes[k][j], self.duals[k][j] =
        part / (values[k] * lengths[j]), part * values[k] * lengths[j]
    end
  end
  for r = 1, math.min(MOST_RIDGES, count - 1) do
    self.ridges[r] = values[count + 1 - r] < RIDGE and count + 1 - r or nil
  end
  return setmetatable(self, Frame)
end

---@param v number[] Becomes w.
---@return number[] w
function Frame:bend(v)
  for i = #self.shears, 1, -1 do
    self.shears[i]:apply(v, 1)
  end
  return v
end

---@param w number[]
---@return number[] v
function Frame:straighten(w)
  local v = table.move(w, 1, #w, 1, {})
  for _, shear in ipairs(self.shears) do
    shear:apply(v, -1)
  end
  return v
end

---@param v number[] It is overwritten.
---@return number[] u
function Frame:position(v)
  return vector.combined(self.origin, self.axes, self:bend(v))
end

---@param u number[]
---@return number[] v
function Frame:locate(u)
  local w, offset = {}, vector.add(u, -1, self.origin)
  for k, dual in ipairs(self.duals) do
    w[k] = vector.dot(dual, offset)
  end
  return self:straighten(w)
end

---A ridge that turns far is a function of one parameter, perhaps, but not of its own tangent.
---@param ridge integer
---@return number[][] # None, and those that make the position one of the parameters that move most.
function Frame:slants(ridge)
  local slants = {}
  for j, along in ipairs(self.axes[ridge]) do
    local slant = {}
    for k = 1, ridge - 1 do
      slant[k] = self.axes[k][j] / along
    end
    slants[#slants + 1] = vector.norm(slant) < 1 and slant or nil
  end
  table.sort(slants, function(a, b)
    return vector.norm(a) < vector.norm(b)
  end)
  local none = vector.scaled(table.move(self.origin, 1, ridge - 1, 1, {}), 0)
  return table.move(slants, 1, math.min(#slants, MOST_SLANTS), 2, { none })
end

---Fits the shears afresh.
---@param draws number[][] In w.
---@param independent number How many independent draws they are worth.
function Frame:learn(draws, independent)
  self.shears = {}
  for _, ridge in ipairs(self.ridges) do
    local straight, best = {}, nil
    for i, w in ipairs(draws) do
      straight[i] = self:straighten(w)
    end
    for _, slant in ipairs(self:slants(ridge)) do
      local shear = Shear.fit(straight, independent, ridge, slant)
      best = shear.curved and shear.misfit < (best and best.misfit or math.huge) and shear or best
    end
    self.shears[#self.shears + 1] = best
  end
end

return Frame
