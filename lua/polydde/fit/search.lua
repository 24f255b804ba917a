-- The local search for the greatest likelihood within bounds: Fisher scoring in a trust region,
-- which for least squares is Levenberg-Marquardt. The spreads are fitted again after each step.
local Derivatives = require "polydde.fit.derivatives"
local native = require "polydde.native.fit"
local vector = require "polydde.fit.vector"

---@class polydde.fit.Search
---@field objective polydde.fit.Objective
---@field derivatives polydde.fit.Derivatives
---@field parameters polydde.fit.Parameter[] Its own copies, whose bounds and scales it may change.
---@field point polydde.fit.Point The best so far.
---@field radius number Of the trust region, in the parameters' own sizes.
---@field promised number The fall in the deviance that the last step was to bring.
---@field iterations integer
---@field max_iterations integer
---@field on_iteration? fun(iteration: integer, rss: number)
local Search = {}
Search.__index = Search

---@class polydde.fit.Precision
---@field gain number The least fall in the deviance worth a step; its root is in standard errors.
---@field noise number Multiplies the solver's error, where derivatives are asked to clear it.
---@field adapt_every integer Iterations; those between take forward differences.

---@type table<string, polydde.fit.Precision>
Search.precision = {
  rough = { gain = 3e-3, noise = 1e-3, adapt_every = 8 },
  profile = { gain = 1e-6, noise = 1, adapt_every = 1 },
  final = { gain = 1e-10, noise = 1, adapt_every = 1 },
}

local FIRST_RADIUS = 0.1 -- It keeps the search to the start's own valley.
local LEAST_RADIUS, GREATEST_RADIUS = 1e-13, 10
local ACCEPTED, POOR, GOOD = 1e-4, 0.25, 0.75 -- Actual over promised gain, as in MINPACK.
local TOWARDS_BOUND = 0.9 -- Of the way: on a bound, other parameters often lose their effect.
local NEAR_BOUND, INSIDE_BOUND = 1e-2, 1e-8 -- Of a parameter's scale.

---@param objective polydde.fit.Objective
---@param point polydde.fit.Point
---@param max_iterations integer
---@param parameters? polydde.fit.Parameter[] As another search left them.
---@return polydde.fit.Search
function Search.new(objective, point, max_iterations, parameters)
  local own = {}
  for j, parameter in ipairs(parameters or objective.parameters) do
    own[j] = {}
    for field, value in pairs(parameter) do
      own[j][field] = value
    end
  end
  return setmetatable({
    objective = objective,
    derivatives = Derivatives.new(objective, own),
    parameters = own,
    point = point,
    iterations = 0,
    max_iterations = max_iterations,
  }, Search)
end

---@param j integer
---@param column number[]
---@param residuals number[]
---@return boolean # Whether a parameter could only improve by crossing its bound.
function Search:is_held(j, column, residuals)
  local parameter, x = self.parameters[j], self.point.x[j]
  return (x <= parameter.min and vector.dot(column, residuals) >= 0)
    or (x >= parameter.max and vector.dot(column, residuals) <= 0)
end

---@param step number[]
---@return integer? j The parameter that the step takes out of bounds first.
---@return number? value Where it is to stop.
function Search:first_crossing(step)
  local found, stop, least = nil, nil, 1
  for j, parameter in ipairs(self.parameters) do
    local x, bound = self.point.x[j], step[j] < 0 and parameter.min or parameter.max
    local near = math.abs(bound - x) <= NEAR_BOUND * parameter.scale
    local limit = near and bound or x + TOWARDS_BOUND * (bound - x)
    if step[j] ~= 0 and (limit - x) / step[j] < least then
      found, stop, least = j, limit, (limit - x) / step[j]
    end
  end
  return found, stop
end

---The best step in the trust region. A parameter that would leave its bounds is stopped, and the
---others are solved for again.
---@param columns number[][]
---@param residuals number[]
---@return { x: number[], gain: number, length: number, limited: boolean }
function Search:propose(columns, residuals)
  local from, scales, x, gain, squares = self.point.x, {}, {}, 0, 0
  for j, parameter in ipairs(self.parameters) do
    local size = math.max(math.abs(from[j]), parameter.scale)
    scales[j] = self:is_held(j, columns[j], residuals) and 0 or size
  end
  while true do
    local step, rest, limited = native.step(columns, residuals, scales, self.radius)
    local stopped, stop = self:first_crossing(step)
    if not stopped then
      for j, parameter in ipairs(self.parameters) do
        x[j] = x[j] or math.min(math.max(from[j] + step[j], parameter.min), parameter.max)
        squares = squares + (scales[j] > 0 and (step[j] / scales[j]) ^ 2 or 0)
      end
      return { x = x, gain = gain + rest, length = math.sqrt(squares), limited = limited }
    end
    local move = stop - from[stopped]
    local moved = vector.add(residuals, move, columns[stopped])
    gain = gain - move * vector.dot(columns[stopped], vector.add(residuals, 1, moved))
    squares = squares + (move / scales[stopped]) ^ 2
    x[stopped], scales[stopped], residuals = stop, 0, moved
  end
end

---Learns from a trial that failed. The model may refuse a bound itself, as a kernel refuses a mean
---of 0, or every value below 0, as a lag does.
---@param x number[]
---@return boolean # Whether a bound has moved.
function Search:tighten_bounds(x)
  local point = self.point
  for j, parameter in ipairs(self.parameters) do
    local from, margin = point.x[j], INSIDE_BOUND * parameter.scale
    local crosses = from >= 0 and x[j] < 0 and parameter.min < 0
    local side = x[j] == parameter.min and "min" or x[j] == parameter.max and "max"
    if crosses and not self.derivatives:varied(point, j)(math.max(-margin, x[j])) then
      parameter.min = 0.0
      return true
    elseif side and x[j] ~= from and parameter.opened ~= side then
      local inward = math.min(margin, math.abs(from - x[j]))
      parameter[side], parameter.opened = x[j] + (side == "min" and inward or -inward), side
      return true
    end
  end
  return false
end

---Shortens the step until one is accepted.
---@param precision polydde.fit.Precision
---@return boolean # Whether another iteration is worth while.
function Search:iterate(precision)
  local objective, point = self.objective, self.point
  local linear, noise = objective:linearise(point)
  local effort = (self.iterations - 1) % precision.adapt_every == 0 and "central" or "forward"
  local columns = self.derivatives:jacobian(point, linear, precision.noise * noise, effort)
  local may_widen, jitter = self.promised == math.huge, (2 * linear.norm + noise) * noise
  while self.radius > LEAST_RADIUS do
    local step = self:propose(columns, linear.residuals)
    if
      may_widen
      and step.limited
      and step.gain < precision.gain
      and self.radius < 1 / LEAST_RADIUS
    then
      self.radius = 10 * self.radius
    elseif step.length == 0 then
      return false
    elseif step.gain <= 0 or step.gain ~= step.gain then
      self.radius, may_widen = POOR * math.min(self.radius, step.length), false
    else
      local trial = objective:try(step.x, point.rtol, point.spreads)
      local gain = trial and point.deviance - trial.deviance or -math.huge
      local converging = step.gain < self.promised / 2
      -- Below the solver's error in the deviance, only the derivatives can show the way.
      local unseen = converging and not step.limited and math.max(step.gain, -gain) < jitter
      local accepted = gain > ACCEPTED * step.gain or unseen
      if gain > GOOD * step.gain or unseen then
        self.radius = math.min(math.max(self.radius, 2 * step.length), GREATEST_RADIUS)
      elseif gain < POOR * step.gain and (trial or not self:tighten_bounds(step.x)) then
        self.radius, may_widen =
          (accepted and 0.5 or POOR) * math.min(self.radius, step.length), false
      end
      local done = step.gain < precision.gain or (step.gain < noise ^ 2 and not converging)
      if accepted then
        self.point, self.promised = objective:refit_spreads(trial), step.gain
      end
      if accepted or done then
        return not done
      end
    end
  end
  return false
end

---Leaves the best point in `point`.
---@param precision polydde.fit.Precision
---@return boolean # False if it ran out of iterations.
function Search:run(precision)
  self.radius, self.promised = FIRST_RADIUS, math.huge
  while self.iterations < self.max_iterations do
    self.iterations = self.iterations + 1
    if self.on_iteration then
      self.on_iteration(self.iterations, self.objective.likelihood:rss(self.point.values))
    end
    if not self:iterate(precision) then
      return true
    end
  end
  return false
end

---Searches with loose solves, which cost less.
---@return boolean # False if it ran out of iterations.
function Search:approach()
  local point, rtol = self.point, self.objective.predictor.rough_rtol
  self.point = point.rtol ~= rtol and self.objective:try(point.x, rtol) or point
  return self:run(Search.precision.rough)
end

---Searches with the fit's own tolerance.
function Search:finish()
  local point, rtol = self.point, self.objective.predictor.rtol
  self.point = point.rtol ~= rtol and self.objective:try(point.x, rtol) or point
  self:run(Search.precision.final)
end

return Search
