-- The distributions of an observation about the model's value m. Each has one spread s at most:
-- a standard deviation, or a dispersion. A deviance here is -2 log of the whole probability.
local statistics = require "polydde.native.statistics"

local exp, log, sqrt = math.exp, math.log, math.sqrt
local log1p, log_gamma = statistics.log1p, statistics.log_gamma

---@alias polydde.fit.Term fun(o: polydde.fit.Observation, m: number, s: number): number

---@class polydde.fit.Family
---@field name string
---@field log? boolean Whether y and m are compared as logarithms.
---@field counts? boolean
---@field spread? "sigma"|"dispersion"
---@field constant fun(o: polydde.fit.Observation): number The deviance's part without m or s.
---@field deviance polydde.fit.Term The rest of it.
---@field linearise polydde.fit.Term r and a: the deviance's slope is 2 a r, the information a^2.
---@field draw fun(random: polydde.fit.Random, value: number, s: number): number

local LOG_TWO_PI = log(2 * math.pi)
local LEAST_VARIANCE = 1e-8 -- Of a count of 0, whose information grows without bound as m falls.
local STIRLING_FROM = 1e4 -- The dispersion past which a difference of log gammas loses digits.
local DEEP_IN_TAIL = -30

---@type polydde.fit.Term
local function normal_deviance(o, m, s)
  local u = (m - o.y) / s
  if o.side then
    return -2 * statistics.log_normal_cdf(o.side * u * sqrt(o.weight))
  end
  return o.weight * u * u + 2 * log(s)
end

---@type polydde.fit.Term
local function normal_linearise(o, m, s)
  local a = sqrt(o.weight) / s
  if not o.side then
    return a * (m - o.y), a
  end
  local u = o.side * a * (m - o.y)
  local far = u < DEEP_IN_TAIL
  local mills = far and -u - 1 / u or exp(-(u * u + LOG_TWO_PI) / 2 - statistics.log_normal_cdf(u))
  local root = far and 1 or sqrt(mills * (mills + u))
  return root > 0 and -o.side * mills / root or 0, a * root
end

---@param is_log boolean
---@return polydde.fit.Family
local function gaussian(is_log)
  return {
    name = is_log and "lognormal" or "normal",
    log = is_log,
    spread = "sigma",
    constant = function(o)
      return o.side and 0 or LOG_TWO_PI - log(o.weight) + (is_log and 2 * o.y or 0)
    end,
    deviance = normal_deviance,
    linearise = normal_linearise,
    draw = function(random, value, s)
      return is_log and value * exp(s * random:normal()) or value + s * random:normal()
    end,
  }
end

---log(y! P(y)) for a negative binomial of mean m and dispersion k, or without k for a Poisson.
---@param y number
---@param m number
---@param k? number
---@return number
local function count_term(y, m, k)
  local power = y > 0 and y * log(m) or 0
  if not k then
    return power - m
  end
  local rising = k < STIRLING_FROM and log_gamma(y + k) - log_gamma(k) - y * log(k)
    or (y + k - 0.5) * log1p(y / k) - y - y / (12 * k * (y + k))
  return rising + power - (y + k) * log1p(m / k)
end

---@param limit number
---@param m number
---@param k? number
---@return number log_chance Of a count below the limit.
---@return number mean Of such counts.
---@return number variance
local function below(limit, m, k)
  local scale, chance, total, first, second = count_term(0, m, k), 1, 1, 0, 0
  for y = 1, limit - 1 do
    chance = chance * m / y * (k and (y - 1 + k) / (m + k) or 1)
    total, first, second = total + chance, first + y * chance, second + y * y * chance
    if total > 1e100 then
      scale, chance, first, second =
        scale + log(total), chance / total, first / total, second / total
      total = 1
    end
  end
  return scale + log(total), first / total, second / total - (first / total) ^ 2
end

---@type polydde.fit.Term
local function count_linearise(o, m, k)
  local variance = math.max(k and m + m * m / k or m, (o.side or o.y == 0) and LEAST_VARIANCE or 0)
  local a = sqrt(o.weight / variance)
  if not o.side then
    return a * (m - o.y), a
  end
  local _, mean, within = below(o.y, m, k)
  local root = sqrt(math.max(1 - within / variance, 0))
  return root > 0 and a * (m - mean) / root or 0, a * root
end

---@param dispersed boolean
---@return polydde.fit.Family
local function counts(dispersed)
  return {
    name = dispersed and "negbin" or "poisson",
    counts = true,
    spread = dispersed and "dispersion" or nil,
    constant = function(o)
      return o.side and 0 or 2 * o.weight * log_gamma(o.y + 1)
    end,
    deviance = function(o, m, k)
      local y = o.y
      if k or o.side or y == 0 then
        return -2 * o.weight * (o.side and below or count_term)(y, m, k)
      end
      return 2 * o.weight * (m - y * log(m))
    end,
    linearise = count_linearise,
    draw = function(random, value, k)
      return random:poisson(math.max(value, 0) * (k and random:gamma(k) / k or 1))
    end,
  }
end

return {
  names = { "normal", "lognormal", "poisson", "negbin" },
  ---@type table<string, polydde.fit.Family>
  families = {
    normal = gaussian(false),
    lognormal = gaussian(true),
    poisson = counts(false),
    negbin = counts(true),
  },
}
