-- Coordinates without bounds for the posterior: a logarithm beside one bound, a logit between two.
local statistics = require "polydde.native.statistics"

local exp, huge, log, log1p = math.exp, math.huge, math.log, statistics.log1p

---@class polydde.fit.Coordinate
---@field label string
---@field value fun(u: number): number, number The parameter, and the log of u's prior density.
---@field position fun(x: number): number, number u, and the parameter's slope by it.
---@field widest number The most that the first proposal spreads in u.

local coordinates = {}

---@param parameter polydde.fit.Parameter
---@param size number
---@return polydde.fit.Coordinate # With a flat prior, whose density in u is the slope.
local function flat(parameter, size)
  local min, max = parameter.min, parameter.max
  local self, width = { label = parameter.label, widest = 1 }, max - min
  if width < huge then
    function self.value(u)
      local small = exp(-math.abs(u))
      local part = width * small / (1 + small)
      return u < 0 and min + part or max - part, -math.abs(u) - 2 * log1p(small)
    end
    function self.position(x)
      return log((x - min) / (max - x)), (x - min) * ((max - x) / width)
    end
  elseif min > -huge or max < huge then
    local bound, side = min > -huge and min or max, min > -huge and 1 or -1
    function self.value(u)
      return bound + side * exp(u), u
    end
    function self.position(x)
      return log(side * (x - bound)), x - bound
    end
  else
    self.widest = size
    function self.value(u)
      return u, 0
    end
    function self.position(x)
      return x, 1
    end
  end
  return self
end

---@param parameter polydde.fit.Parameter
---@param size number How far it might range, if it has no bound.
---@return polydde.fit.Coordinate
function coordinates.of_parameter(parameter, size)
  local self, prior = flat(parameter, size), parameter.prior
  local value = self.value
  self.value = prior
      and function(u)
        local x, density = value(u)
        return x, density + prior(x)
      end
    or value
  return self
end

---A standard deviation has Jeffreys' prior, 1 / sigma. A dispersion k is flat in 1 / sqrt(k): flat
---in k itself, the Poisson limit would have infinite weight.
---@param spread polydde.fit.Spread
---@return polydde.fit.Coordinate
function coordinates.of_spread(spread)
  local is_sigma = spread.kind == "sigma"
  return {
    label = spread.label,
    widest = math.min((is_sigma and 0.75 or 2.5) / math.sqrt(#spread.rows), 1),
    value = function(u)
      return exp(u), is_sigma and 0 or -u / 2
    end,
    position = function(x)
      return log(x), x
    end,
  }
end

return coordinates
