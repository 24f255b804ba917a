-- Profile-likelihood intervals: the values of one parameter at which, with the others fitted again,
-- the deviance has risen by a chi-squared quantile (Venzon and Moolgavkar, 1988).
local Search = require "polydde.fit.search"
local check = require "polydde.check"
local statistics = require "polydde.native.statistics"
local vector = require "polydde.fit.vector"

---@class polydde.Interval
---@field lower number The bound, or infinite, if the data set no limit.
---@field upper number
---@field level number
---@field warnings string[]

---@class polydde.fit.Probe A point of the profile.
---@field distance number From the estimate.
---@field root number The square root of the deviance's rise, which is nearly linear in it.
---@field x? number[] Nothing where the model fails.

---@class polydde.fit.Profile
---@field state polydde.fit.State
---@field j integer
---@field target number The root at the interval's ends.
---@field warnings string[]
---@field least number The least deviance met.
local Profile = {}
Profile.__index = Profile

local FIELDS = { "level", "group" }
local SETTLED = 1e-5 -- In the root, and so about in standard errors.
local FIRST_SHARE = 0.5 -- Of the interval that the standard error suggests.
local MOST_GROWTH = 2.5 -- Of the distance in one step, so that the profile keeps to its valley.
local FARTHEST = 1e6 -- Of the parameter's size: so far off, it counts as unlimited.
local MOST_PROBES, MOST_ITERATIONS = 80, 100
local BETTER = 0.01 -- A fall in the deviance that shows the fit was not the best.
local TOO_MANY_MISSES = 1.5 -- Of those that the level allows.

---Fits the others, starting on the line through two probes or else from the first.
---@param distance number
---@param side -1|1
---@param near polydde.fit.Probe
---@param other? polydde.fit.Probe
---@return polydde.fit.Probe
function Profile:probe(distance, side, near, other)
  local best, j = self.state.search, self.j
  local objective, own, point = best.objective, best.parameters[j], nil
  local value = math.min(math.max(best.point.x[j] + side * distance, own.min), own.max)
  local share = other and other.x and (distance - near.distance) / (other.distance - near.distance)
  local along = share and vector.add(near.x, share, vector.add(other.x, -1, near.x)) or nil
  for _, from in ipairs { near.x, along } do
    local x = {}
    for i, parameter in ipairs(best.parameters) do
      x[i] = i == j and value or math.min(math.max(from[i], parameter.min), parameter.max)
    end
    local tried = objective:try(x, best.point.rtol)
    point = tried and not (point and point.deviance < tried.deviance) and tried or point
  end
  if not point then
    return { distance = distance, root = math.huge }
  end
  local search = Search.new(objective, point, MOST_ITERATIONS, best.parameters)
  search.parameters[j].min, search.parameters[j].max = value, value
  search:run(Search.precision.profile)
  self.least = math.min(self.least, search.point.deviance)
  local root = math.sqrt(math.max(search.point.deviance - best.point.deviance, 0))
  return { distance = distance, root = root, x = search.point.x }
end

---@param side -1|1
---@param format string
---@param ... any
function Profile:warn(side, format, ...)
  local label, name = self.state.search.parameters[self.j].label, side < 0 and "lower" or "upper"
  table.insert(
    self.warnings,
    ("the data set no %s limit to %s"):format(name, label) .. format:format(...)
  )
end

---Regula falsi, with a bisection whenever one end has stayed twice.
---@param side -1|1
---@param inside polydde.fit.Probe
---@param outside polydde.fit.Probe
---@return number distance
function Profile:narrow(side, inside, outside)
  local stayed, target = 0, self.target
  for _ = 1, MOST_PROBES do
    local width = outside.distance - inside.distance
    if width < SETTLED * outside.distance then
      break
    end
    local share = (target - inside.root) / (outside.root - inside.root)
    share = outside.x and math.abs(stayed) < 3 and share or 0.5
    local found = self:probe(inside.distance + share * width, side, inside, outside)
    if math.abs(found.root - target) < SETTLED then
      return found.distance
    elseif found.root < target then
      inside, stayed = found, share == 0.5 and 0 or math.max(stayed, 0) + 1
    else
      outside, stayed = found, share == 0.5 and 0 or math.min(stayed, 0) - 1
    end
  end
  if not outside.x then
    self:warn(side, " before the model fails: %s", self.state.search.objective.last_failure)
  end
  return inside.distance
end

---@param side -1|1
---@return number
function Profile:limit(side)
  local search = self.state.search
  local parameter, estimate = search.parameters[self.j], search.point.x[self.j]
  local bound, size =
    side < 0 and parameter.min or parameter.max, math.max(math.abs(estimate), parameter.scale)
  local room, inside, before =
    math.min(side * (bound - estimate), FARTHEST * size),
    { distance = 0, root = 0, x = search.point.x },
    nil
  local spread = self.state.stderr[self.j]
  local distance = FIRST_SHARE * math.min(spread > 0 and self.target * spread or size, size)
  while inside.distance < room do
    local found = self:probe(math.min(distance, room), side, inside, before)
    if math.abs(found.root - self.target) < SETTLED then
      return estimate + side * found.distance
    elseif found.root > self.target then
      local at_bound = not found.x and found.distance == room
      found = at_bound and self:probe(room * (1 - SETTLED), side, inside, before) or found
      if found.root > self.target then
        return estimate + side * self:narrow(side, inside, found)
      end
      break
    end
    local slope = (found.root - inside.root) / (found.distance - inside.distance)
    local ahead = slope > 0 and (self.target - found.root) / slope or math.huge
    distance = math.min(found.distance + 1.02 * ahead, MOST_GROWTH * found.distance)
    inside, before = found, inside
  end
  local given = search.objective.parameters[self.j][side < 0 and "min" or "max"]
  bound = math.abs(given) < math.huge and parameter.opened and given or bound
  self:warn(side, math.abs(bound) < math.huge and " within its bound" or "")
  return bound
end

---With a standard deviation from few observations, the rise follows Student's t instead.
---@param level number
function Profile:warn_of_few(level)
  local objective = self.state.search.objective
  local count, spread = #objective.observations, objective.likelihood.spreads[1]
  local freedom = count - #objective.parameters
  if spread and spread.kind == "sigma" and freedom <= 0 then
    table.insert(
      self.warnings,
      "no observation is left to measure the noise, so there is no interval"
    )
  elseif spread and spread.kind == "sigma" then
    local squared = freedom * (math.exp(self.target ^ 2 / count) - 1)
    -- Abramowitz and Stegun, 26.7.8.
    local z = math.sqrt(squared / (1 + squared / (2 * freedom))) * (1 - 1 / (4 * freedom))
    local misses = 2 * math.exp(statistics.log_normal_cdf(-z))
    if misses > TOO_MANY_MISSES * (1 - level) then
      local warning = "with only %d observations, a %g%% profile interval covers the truth about"
        .. " %.0f%% of the time; the posterior allows for that"
      table.insert(self.warnings, warning:format(count, 100 * level, 100 * (1 - misses)))
    end
  end
end

---@param interval polydde.Interval
function Profile:warn_of_others(interval)
  local best = self.state.search.point.deviance
  if not self.state.converged then
    table.insert(self.warnings, "the profile is of a fit that had not converged")
  end
  if self.least < best - BETTER then
    local warning = "the profile met a log-likelihood higher by %.3g, so the fit is not the best"
      .. " and the interval is wrong: give more starts"
    table.insert(self.warnings, warning:format((best - self.least) / 2))
  end
  for _, minimum in ipairs(self.state.minima) do
    local value = minimum.x[self.j]
    if
      minimum.deviance < best + self.target ^ 2
      and (value < interval.lower or value > interval.upper)
    then
      local label = self.state.search.parameters[self.j].label
      local warning =
        "another minimum, with %s = %.6g, fits nearly as well and is outside the interval"
      table.insert(self.warnings, warning:format(label, value))
      return
    end
  end
end

---@param parameters polydde.fit.Parameter[]
---@param name any
---@param group any
---@return integer
local function position(parameters, name, group)
  local label, labels = check.string(name, "profile: the parameter"), {}
  label = group ~= nil and ("%s[%s]"):format(name, group) or label
  for j, parameter in ipairs(parameters) do
    if parameter.label == label then
      return j
    end
    labels[j] = parameter.label
  end
  check.fail("profile: %s", check.unknown("free parameter", label, labels))
end

---@param state polydde.fit.State
---@param name string
---@param given? { level: number?, group: string? }
---@return polydde.Interval
return function(state, name, given)
  given = check.fields(given == nil and {} or given, "profile", FIELDS)
  local level = require "polydde.fit.level"(given.level)
  local self = setmetatable({
    state = state,
    j = position(state.search.parameters, name, given.group),
    target = -statistics.normal_quantile((1 - level) / 2),
    warnings = {},
    least = math.huge,
  }, Profile)
  local interval = { lower = self:limit(-1), level = level, warnings = self.warnings }
  interval.upper = self:limit(1)
  self:warn_of_others(interval)
  self:warn_of_few(level)
  return interval
end
