-- Streams of random numbers, one for each start or chain, so that results do not depend on which
-- process draws them and the caller's math.random is left alone.
local statistics = require "polydde.native.statistics"

local log, sqrt = math.log, math.sqrt

---@class polydde.fit.Random
---@field state integer
local Random = {}
Random.__index = Random

local LEAST_FOR_REJECTION = 10 -- The Poisson mean from which Hörmann's method holds.

---The finaliser of SplitMix64 (Steele, Lea and Flood, 2014).
---@param bits integer
---@return integer
local function mix(bits)
  bits = (bits ~ bits >> 30) * 0xBF58476D1CE4E5B9
  bits = (bits ~ bits >> 27) * 0x94D049BB133111EB
  return bits ~ bits >> 31
end

---@param ... integer A seed, and numbers that tell its streams apart.
---@return polydde.fit.Random
function Random.new(...)
  local state = 0
  for _, key in ipairs { ... } do
    state = mix(state + key + 0x9E3779B97F4A7C15)
  end
  return setmetatable({ state = state }, Random)
end

---@return number # Strictly between 0 and 1.
function Random:uniform()
  self.state = self.state + 0x9E3779B97F4A7C15
  return ((mix(self.state) >> 12) + 0.5) * 2 ^ -52
end

---By the Box-Muller transform.
---@return number
function Random:normal()
  return sqrt(-2 * log(self:uniform())) * math.cos(2 * math.pi * self:uniform())
end

---Of scale 1, by Marsaglia and Tsang (2000).
---@param shape number
---@return number
function Random:gamma(shape)
  if shape < 1 then
    return self:gamma(shape + 1) * self:uniform() ^ (1 / shape)
  end
  local d = shape - 1 / 3
  while true do
    local x = self:normal()
    local v = (1 + x / sqrt(9 * d)) ^ 3
    if v > 0 and log(self:uniform()) < x * x / 2 + d * (1 - v + log(v)) then
      return d * v
    end
  end
end

---By counting arrivals, or for a larger mean by transformed rejection (Hörmann, 1993).
---@param mean number Finite.
---@return number
function Random:poisson(mean)
  if mean < LEAST_FOR_REJECTION then
    local count, time = -1.0, 0
    repeat
      count, time = count + 1, time - log(self:uniform())
    until time > mean
    return count
  end
  local b = 0.931 + 2.53 * sqrt(mean)
  local a, height = -0.059 + 0.02483 * b, 1.1239 + 1.1328 / (b - 3.4)
  while true do
    local u, v = self:uniform() - 0.5, self:uniform()
    local edge = 0.5 - math.abs(u)
    local count = ((2 * a / edge + b) * u + mean + 0.43) // 1
    if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2) then
      return count
    end
    local chance = count >= 0 and count * log(mean) - mean - statistics.log_gamma(count + 1)
    if chance and log(v * height / (a / edge ^ 2 + b)) <= chance then
      return count
    end
  end
end

---@param count integer
---@return integer[] # 1 to count, shuffled.
function Random:permutation(count)
  local order = {}
  for i = 1, count do
    local other = math.floor(self:uniform() * i) + 1
    order[i] = order[other]
    order[other] = i
  end
  return order
end

return Random
