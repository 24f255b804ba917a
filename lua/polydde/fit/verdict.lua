-- Judges where a search ended: whether it is a minimum, the standard errors, and what to warn of.
local Uncertainty = require "polydde.fit.uncertainty"
local check = require "polydde.check"
local vector = require "polydde.fit.vector"

local CLOSE_ENOUGH = 0.05 -- The step still to go, in standard errors.
local MOST_INFLATION = 1e4 -- Of a variance by the other parameters: a hundredfold standard error.
local MOST_COLUMN_ERROR = 0.02
local MOST_SHIFT, NEGLIGIBLE_SHIFT = 0.3, 1e-5 -- By solver error: in standard errors, and relative.
local STREAK_CORRELATION, STREAK_SCORE = 0.3, 3.5 -- The score is in standard deviations.
local VISIBLE_MISFIT = 1e-3 -- Of the fitted values.
local OVERDISPERSED, OVERDISPERSED_SCORE = 1.5, 3.5 -- Pearson's statistic over its mean; in its sd.
local OPEN = {
  idle = "no effect on the fitted values was found for %s",
  flat = "the fit hardly changes with %s; the other standard errors are for its present value",
  tied = "%s cannot be told apart by these data; fix one of them",
}

---@class polydde.fit.Verdict
---@field search polydde.fit.Search
---@field warnings string[]
---@field errors number[] Of the Jacobian's columns.
---@field uncertainty polydde.fit.Uncertainty
---@field open table<integer, string> The parameters that the data do not determine, and why.
---@field linear polydde.fit.Linear
---@field noise number The solver's error in the residuals, judged by the tolerance.
---@field sigma number Corrects the standard errors for a standard deviation that was fitted too.
local Verdict = {}
Verdict.__index = Verdict

---@param format string
---@param ... any
function Verdict:warn(format, ...)
  self.warnings[#self.warnings + 1] = format:format(...)
end

---Warns of the parameters that meet a condition, if any do.
---@param format string With a place for their names.
---@param condition fun(j: integer): boolean
function Verdict:warn_of(format, condition)
  local names = {}
  for j, parameter in ipairs(self.search.parameters) do
    names[#names + 1] = condition(j) and parameter.label or nil
  end
  if #names > 0 then
    self:warn(format, check.join(names))
  end
end

function Verdict:warn_of_parameters()
  local uncertainty, x, parameters = self.uncertainty, self.search.point.x, self.search.parameters
  for _, kind in ipairs { "idle", "flat", "tied" } do
    self:warn_of("not identifiable: " .. OPEN[kind], function(j)
      return self.open[j] == kind
    end)
  end
  self:warn_of("poorly identifiable: %s can hardly be told apart by these data", function(j)
    return not self.open[j] and uncertainty:inverse(j, j) > MOST_INFLATION
  end)
  self:warn_of("ended on a bound, where a standard error is only a rough guide: %s", function(j)
    return x[j] <= parameters[j].min or x[j] >= parameters[j].max
  end)
  local rough =
    "the fitted values do not vary smoothly with %s, so the standard errors are unreliable"
  self:warn_of(rough, function(j)
    return not self.open[j] and self.errors[j] > MOST_COLUMN_ERROR
  end)
end

---Whether a target's neighbouring residuals agree in size and in sign far more than by chance.
---@param target polydde.fit.Target
---@return boolean
function Verdict:runs_in_streaks(target)
  local residuals, products, signs, squares, count = self.linear.residuals, 0, 0, 0, 0
  for _, group in ipairs(self.search.objective.groups) do
    local previous
    for i, o in ipairs(group.observations) do
      local residual = o.target == target and not o.side and residuals[group.first + i - 1]
      if residual and previous then
        products, count = products + previous * residual, count + 1
        signs = signs + (previous * residual > 0 and 1 or -1)
      end
      -- Far more counts of 0 fall below their mean than above it, so their signs say nothing.
      squares, previous =
        squares + (residual or 0) ^ 2, not (o.family.counts and o.y == 0) and residual
    end
  end
  return products > STREAK_CORRELATION * squares and signs > STREAK_SCORE * math.sqrt(count)
end

function Verdict:warn_of_dispersion()
  local search, pearson, count = self.search, 0, 0
  for row, o in ipairs(search.objective.observations) do
    if o.family.name == "poisson" and not o.side then
      pearson, count = pearson + self.linear.residuals[row] ^ 2, count + 1
    end
  end
  local freedom = count * (1 - self.uncertainty.rank / #self.linear.residuals)
  local excess =
    math.max(OVERDISPERSED * freedom, freedom + OVERDISPERSED_SCORE * math.sqrt(2 * freedom))
  if freedom > 0 and pearson > excess then
    local format = "the counts vary %.3g times as much as Poisson noise allows, so errors and"
      .. " intervals are too small: try negbin noise"
    self:warn(format, pearson / freedom)
  end
  for k, spread in ipairs(search.objective.likelihood.spreads) do
    if search.point.spreads[k] == spread.greatest then
      self:warn("%s has no upper limit: the counts vary no more than Poisson noise", spread.label)
    end
  end
end

function Verdict:warn_of_misfit()
  local columns = {}
  if self.linear.norm <= VISIBLE_MISFIT * self.linear.size then
    return
  end
  for _, target in ipairs(self.search.objective.targets) do
    columns[#columns + 1] = self:runs_in_streaks(target)
        and (target.rows and target.name or target.column)
      or nil
  end
  if #columns > 0 then
    local format = "the fit misses %s systematically, so the standard errors are too small:"
      .. " this may be a local minimum, or the wrong model"
    self:warn(format, check.join(columns))
  end
end

---Solves again a hundred times as tightly, and warns if that would move the parameters.
---@return number # The size of the solver's error in the residuals.
function Verdict:measure_noise()
  local point, uncertainty = self.search.point, self.uncertainty
  local tight, change = self.search.objective:try(point.x, point.rtol / 100, point.spreads), {}
  if not tight then
    return self.noise
  end
  for row, factor in ipairs(self.linear.factors) do
    change[row] = factor * (tight.values[row] - point.values[row])
  end
  local shift = uncertainty:removable(change)
  local coarse = "the solver's error matters to %s: tighten rtol and atol"
  self:warn_of(coarse, function(j)
    local size = math.max(math.abs(point.x[j]), self.search.parameters[j].scale)
    local moved = shift * math.sqrt(uncertainty:inverse(j, j)) / uncertainty.lengths[j]
    return shift > MOST_SHIFT * self.sigma and not self.open[j] and moved > NEGLIGIBLE_SHIFT * size
  end)
  return math.max(self.noise, vector.norm(change))
end

---@param jacobian number[][]
---@param lost string[] The parameters without a derivative.
---@return string? # Why the point is not known to be a minimum.
function Verdict:doubt(jacobian, lost)
  local search, residuals, noise = self.search, self.linear.residuals, self:measure_noise()
  local movable = {}
  for j, column in ipairs(jacobian) do
    movable[j] = search:is_held(j, column, residuals) and vector.scaled(column, 0) or column
  end
  local left = Uncertainty.new(movable, self.errors):removable(residuals)
  if #lost > 0 then
    return ("every solve near the last value of %s failed"):format(check.join(lost))
  elseif self.uncertainty.rank == 0 and self.linear.norm > 0 then
    return "the fitted values do not respond to the parameters here; try another start"
  elseif left <= CLOSE_ENOUGH * self.sigma or left <= 10 * noise then
    return nil
  elseif search.iterations == search.max_iterations then
    return ("it stopped at max_iterations = %d"):format(search.max_iterations)
  end
  return "it stalled short of a minimum; try another start, bounds, or a smaller rtol"
end

---@return number[] stderr
---@return table<string, table<string, number>> correlation
function Verdict:standard_errors()
  local uncertainty, stderr, correlation, spread = self.uncertainty, {}, {}, {}
  for j in ipairs(self.search.parameters) do
    local determined = not self.open[j]
    spread[j] = determined and math.sqrt(uncertainty:inverse(j, j)) or 0 / 0
    stderr[j] = determined and self.sigma * spread[j] / uncertainty.lengths[j] or math.huge
  end
  for i, one in ipairs(self.search.parameters) do
    correlation[one.label] = {}
    for j, other in ipairs(self.search.parameters) do
      correlation[one.label][other.label] = i == j and 1.0
        or uncertainty:inverse(i, j) / (spread[i] * spread[j])
    end
  end
  return stderr, correlation
end

---The likeliest standard deviation is too small, by the degrees of freedom that the fit has used.
---@return number
function Verdict:correction()
  local objective = self.search.objective
  local freedom = #objective.observations - self.uncertainty.rank
  for _, spread in ipairs(objective.likelihood.spreads) do
    if spread.kind == "sigma" and freedom == 0 then
      self:warn "there are no more observations than free parameters, so no standard errors"
      return 0 / 0
    elseif spread.kind == "sigma" then
      return math.sqrt(#objective.observations / freedom)
    end
  end
  return 1
end

---@param search polydde.fit.Search One that has run.
---@param warnings string[] Is added to.
---@return { converged: boolean, stderr: number[], correlation: table, jacobian: number[][] }
return function(search, warnings)
  local point, objective = search.point, search.objective
  local self = setmetatable({ search = search, warnings = warnings }, Verdict)
  self.linear, self.noise = objective:linearise(point)
  local jacobian, lost, errors =
    search.derivatives:jacobian(point, self.linear, self.noise, "checked")
  local last_failure = objective.last_failure
  local found = require "polydde.fit.identifiability"(search, jacobian, errors)
  self.errors, self.uncertainty, self.open = errors, found.uncertainty, found.open
  self.sigma = self:correction()
  local doubt = self:doubt(jacobian, lost)
  if doubt then
    local failure = last_failure and "; a trial failed with: " .. last_failure
    self:warn("the fit did not converge: %s%s", doubt, failure or "")
  end
  self:warn_of_parameters()
  self:warn_of_misfit()
  self:warn_of_dispersion()
  local stderr, correlation = self:standard_errors()
  return { converged = not doubt, stderr = stderr, correlation = correlation, jacobian = jacobian }
end
