-- The likelihood of all the observations, given the model's values for them.
local vector = require "polydde.fit.vector"

---@class polydde.fit.Spread A standard deviation or dispersion, and the observations that share it.
---@field kind "sigma"|"dispersion"
---@field column? string If it belongs to one state or output.
---@field label string
---@field rows integer[]
---@field censored boolean
---@field least number
---@field greatest number

---@class polydde.fit.Likelihood
---@field observations polydde.fit.Observation[]
---@field spreads polydde.fit.Spread[]
---@field constant number
local Likelihood = {}
Likelihood.__index = Likelihood

local LEAST_DISPERSION, POISSON_DISPERSION = 1e-6, 1e9
local LEAST_SIGMA = 1e-16 -- Of the observations: a perfect fit is not told from rounding.
local PROBE, LONGEST_MOVE, SETTLED = 2e-3, 2, 1e-6 -- In the logarithm of a spread.
local MOST_MOVES = 60

---@param spread polydde.fit.Spread
---@param observations polydde.fit.Observation[]
local function set_range(spread, observations)
  if spread.kind == "dispersion" then
    spread.least, spread.greatest = LEAST_DISPERSION, POISSON_DISPERSION
    return
  end
  local size = 0
  for _, row in ipairs(spread.rows) do
    local o = observations[row]
    size = math.max(size, math.sqrt(o.weight) * (o.family.log and 1 or math.abs(o.y)))
  end
  spread.least, spread.greatest = LEAST_SIGMA * (size > 0 and size or 1e-100), math.huge
end

---@param observations polydde.fit.Observation[] Each is given the position of its spread.
---@return polydde.fit.Likelihood
function Likelihood.new(observations)
  local self, positions = { observations = observations, spreads = {}, constant = 0.0 }, {}
  for row, o in ipairs(observations) do
    local kind, column = o.family.spread, o.target.own_spread and o.target.name or nil
    self.constant, o.spread = self.constant + o.family.constant(o), 0
    if kind then
      local label = column and ("%s[%s]"):format(kind, column) or kind
      if not positions[label] then
        table.insert(self.spreads, { kind = kind, column = column, label = label, rows = {} })
        positions[label] = #self.spreads
      end
      local spread = self.spreads[positions[label]]
      o.spread, spread.censored = positions[label], spread.censored or o.side ~= nil
      spread.rows[#spread.rows + 1] = row
    end
  end
  for _, spread in ipairs(self.spreads) do
    set_range(spread, observations)
  end
  return setmetatable(self, Likelihood)
end

---@param values number[]
---@param spreads number[]
---@return number # -2 times the log-likelihood.
function Likelihood:deviance(values, spreads)
  local sum, observations = self.constant, self.observations
  for row = 1, #observations do
    local o = observations[row]
    sum = sum + o.family.deviance(o, values[row], spreads[o.spread])
  end
  return sum
end

---@param values number[]
---@param rows? integer[] All by default.
---@return number # The weighted sum of squares, without the censored observations.
function Likelihood:rss(values, rows)
  local sum, observations = 0.0, self.observations
  for i = 1, #(rows or observations) do
    local row = rows and rows[i] or i
    local o = observations[row]
    sum = sum + (o.side and 0 or o.weight * (values[row] - o.y) ^ 2)
  end
  return sum
end

---Newton's method on differences, with steps that are halved until they gain.
---@param cost fun(u: number): number
---@param u number
---@param least number
---@param greatest number
---@return number
local function minimise(cost, u, least, greatest)
  local here = cost(u)
  for _ = 1, MOST_MOVES do
    local below, above = cost(u - PROBE), cost(u + PROBE)
    local slope, curvature = (above - below) / (2 * PROBE), (above + below - 2 * here) / PROBE ^ 2
    local move = slope == 0 and 0 or -slope / math.max(curvature, math.abs(slope) / LONGEST_MOVE)
    move = math.min(math.max(move, least - u), greatest - u)
    local there = cost(u + move)
    while there > here and math.abs(move) > PROBE do
      move = move / 2
      there = cost(u + move)
    end
    if there - there ~= 0 then
      break
    end
    u, here = u + move, there
    if math.abs(move) < SETTLED then
      break
    end
  end
  return u
end

---@param spread polydde.fit.Spread
---@param values number[]
---@param guess? number
---@return number
function Likelihood:best_spread(spread, values, guess)
  local observations, is_sigma = self.observations, spread.kind == "sigma"
  local sigma = is_sigma and math.sqrt(self:rss(values, spread.rows) / #spread.rows)
  local best = is_sigma and math.max(sigma, spread.least) or 1.0
  if is_sigma and not spread.censored then
    return best
  end
  ---@param u number
  ---@return number
  local function cost(u)
    local sum, s = 0.0, math.exp(u)
    for _, row in ipairs(spread.rows) do
      local o = observations[row]
      sum = sum + o.family.deviance(o, values[row], s)
    end
    return sum
  end
  local least, greatest = math.log(spread.least), math.log(spread.greatest)
  local u = minimise(cost, math.log(guess or best), least, greatest)
  local unlimited = not is_sigma and cost(greatest) <= cost(u) + SETTLED
  return unlimited and spread.greatest or math.exp(u)
end

---@param values number[]
---@param guesses? number[]
---@return number[] # The spreads that make these values most likely.
function Likelihood:best_spreads(values, guesses)
  local best = {}
  for k, spread in ipairs(self.spreads) do
    best[k] = self:best_spread(spread, values, guesses and guesses[k])
  end
  return best
end

---@class polydde.fit.Linear Near a point, the deviance is |r + a dm|^2 and a constant.
---@field residuals number[] r
---@field factors number[] a
---@field norm number Of r.
---@field size number Of the model's values, in the same units.

---@param values number[]
---@param spreads number[]
---@return polydde.fit.Linear
function Likelihood:linearise(values, spreads)
  local residuals, factors, squares = {}, {}, 0.0
  for row, o in ipairs(self.observations) do
    local family, value = o.family, values[row]
    local r, a = family.linearise(o, value, spreads[o.spread])
    residuals[row], factors[row], squares = r, a, squares + (family.log and a or a * value) ^ 2
  end
  local norm = vector.norm(residuals)
  return { residuals = residuals, factors = factors, norm = norm, size = math.sqrt(squares) }
end

return Likelihood
