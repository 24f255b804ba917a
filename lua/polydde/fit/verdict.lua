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

---@class polydde.fit.Verdict
---@field search polydde.fit.Search
---@field warnings string[]
---@field errors number[] Of the Jacobian's columns.
---@field uncertainty polydde.fit.Uncertainty
---@field sigma number The standard deviation of a weighted residual.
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
    names[#names + 1] = condition(j) and parameter.name or nil
  end
  if #names > 0 then
    self:warn(format, check.join(names))
  end
end

function Verdict:warn_of_parameters()
  local uncertainty, x, parameters = self.uncertainty, self.search.point.x, self.search.parameters
  self:warn_of("not identifiable: no effect on the fitted values was found for %s", function(j)
    return uncertainty.lengths[j] == 0
  end)
  self:warn_of(
    "not identifiable: %s cannot be told apart by these data; fix one of them",
    function(j)
      return uncertainty.lengths[j] > 0 and not uncertainty:determines(j)
    end
  )
  self:warn_of("poorly identifiable: %s can hardly be told apart by these data", function(j)
    return uncertainty:determines(j) and uncertainty:inverse(j, j) > MOST_INFLATION
  end)
  self:warn_of("ended on a bound, where a standard error is only a rough guide: %s", function(j)
    return x[j] == parameters[j].min or x[j] == parameters[j].max
  end)
  local rough =
    "the fitted values do not vary smoothly with %s, so the standard errors are unreliable"
  self:warn_of(rough, function(j)
    return self.errors[j] > MOST_COLUMN_ERROR
  end)
end

---Whether neighbouring residuals agree in size and in sign far more than by chance.
---@param residuals number[]
---@param first integer
---@param last integer
---@return boolean
local function runs_in_streaks(residuals, first, last)
  local products, signs, squares = 0, 0, residuals[first] ^ 2
  for i = first + 1, last do
    local product = residuals[i - 1] * residuals[i]
    products, squares = products + product, squares + residuals[i] ^ 2
    signs = signs + (product > 0 and 1 or -1)
  end
  return products > STREAK_CORRELATION * squares and signs > STREAK_SCORE * math.sqrt(last - first)
end

function Verdict:warn_of_misfit()
  local point, objective, last, columns = self.search.point, self.search.objective, 0, {}
  if point.norm <= VISIBLE_MISFIT * point.size then
    return
  end
  local residuals = vector.scaled(point.residuals, 1 / point.norm)
  for _, target in ipairs(objective.targets) do
    local first = last + 1
    last = last + #target.t
    columns[#columns + 1] = runs_in_streaks(residuals, first, last) and target.column or nil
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
  local tight = self.search.objective:try(point.x, 0.01)
  if not tight then
    return point.noise
  end
  local change = vector.add(tight.residuals, -1, point.residuals)
  local shift = uncertainty:removable(change)
  local coarse = "the solver's error matters to %s: tighten rtol and atol"
  self:warn_of(coarse, function(j)
    local size = math.max(math.abs(point.x[j]), self.search.parameters[j].scale)
    local moved = shift * math.sqrt(uncertainty:inverse(j, j)) / uncertainty.lengths[j]
    return shift > MOST_SHIFT * self.sigma
      and uncertainty:determines(j)
      and moved > NEGLIGIBLE_SHIFT * size
  end)
  return math.max(point.noise, vector.norm(change))
end

---@param jacobian number[][]
---@param lost string[] The parameters without a derivative.
---@return string? # Why the point is not known to be a minimum.
function Verdict:doubt(jacobian, lost)
  local search, point, noise = self.search, self.search.point, self:measure_noise()
  local left = Uncertainty.new(search:movable(jacobian), self.errors):removable(point.residuals)
  if #lost > 0 then
    return ("every solve near the last value of %s failed"):format(check.join(lost))
  elseif self.uncertainty.rank == 0 and point.norm > 0 then
    return "the fitted values do not respond to the parameters here; try another start"
  elseif left <= CLOSE_ENOUGH * self.sigma or left <= 10 * noise then
    return nil
  elseif search.iterations == search.max_iterations then
    return ("it stopped at max_iterations = %d"):format(search.max_iterations)
  end
  return "it stalled short of a minimum; try another start, bounds, or a smaller rtol"
end

---@return table<string, number> stderr
---@return table<string, table<string, number>> correlation
function Verdict:standard_errors()
  local uncertainty, stderr, correlation, spread = self.uncertainty, {}, {}, {}
  for j, parameter in ipairs(self.search.parameters) do
    spread[j] = uncertainty:determines(j) and math.sqrt(uncertainty:inverse(j, j)) or 0 / 0
    stderr[parameter.name] = uncertainty:determines(j)
        and self.sigma * spread[j] / uncertainty.lengths[j]
      or math.huge
  end
  for i, one in ipairs(self.search.parameters) do
    correlation[one.name] = {}
    for j, other in ipairs(self.search.parameters) do
      correlation[one.name][other.name] = i == j and 1.0
        or uncertainty:inverse(i, j) / (spread[i] * spread[j])
    end
  end
  return stderr, correlation
end

---@param search polydde.fit.Search One that has run.
---@param warnings string[] Is added to.
---@return { converged: boolean, stderr: table, correlation: table }
return function(search, warnings)
  local point, objective = search.point, search.objective
  local jacobian, lost = search.derivatives:jacobian(point)
  local self = setmetatable({ search = search, warnings = warnings }, Verdict)
  self.errors = search.derivatives:errors(point, jacobian)
  self.uncertainty = Uncertainty.new(jacobian, self.errors)
  local freedom = objective.count - self.uncertainty.rank
  self.sigma = freedom > 0 and point.norm / math.sqrt(freedom) or 0 / 0
  local doubt = self:doubt(jacobian, lost)
  if doubt then
    local failure = objective.last_failure and "; a trial failed with: " .. objective.last_failure
    self:warn("the fit did not converge: %s%s", doubt, failure or "")
  end
  if freedom == 0 then
    self:warn "there are no more observations than free parameters, so no standard errors"
  end
  self:warn_of_parameters()
  self:warn_of_misfit()
  local stderr, correlation = self:standard_errors()
  return { converged = not doubt, stderr = stderr, correlation = correlation }
end
