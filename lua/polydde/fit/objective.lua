-- The deviance, -2 times the log-likelihood, as a function of the free parameters.
local Likelihood = require "polydde.fit.likelihood"
local check = require "polydde.check"
local native = require "polydde.native.fit"

---@class polydde.fit.Point
---@field x number[] The free parameters.
---@field rtol number That it was solved with.
---@field values number[] The model's, for each observation; logarithms where those are compared.
---@field spreads number[]
---@field deviance number

---@class polydde.fit.Objective
---@field predictor polydde.fit.Predictor
---@field parameters polydde.fit.Parameter[]
---@field groups polydde.fit.Group[]
---@field targets polydde.fit.Target[]
---@field observations polydde.fit.Observation[] Group after group.
---@field likelihood polydde.fit.Likelihood
---@field solves integer
---@field failures integer
---@field last_failure? string
local Objective = {}
Objective.__index = Objective

local LOG_OF_ZERO = -700
local ROUNDED_COUNT = -1e-6 -- The solver's error may leave a count of 0 this far below it.

---Gives a group the times that it is solved for, and each target its places among them.
---@param group polydde.fit.Group
local function index_times(group)
  local times, places = {}, {}
  for _, o in ipairs(group.observations) do
    times[#times + 1], places[o.t] = not places[o.t] and o.t or nil, true
  end
  table.sort(times)
  for place, t in ipairs(times) do
    places[t] = place
  end
  group.times, group.segments = times, {}
  for i, o in ipairs(group.observations) do
    if i == 1 or o.target ~= group.observations[i - 1].target then
      local segment = { name = o.target.name, family = o.family, offset = i - 1, places = {} }
      table.insert(group.segments, segment)
    end
    table.insert(group.segments[#group.segments].places, places[o.t])
  end
end

---@param predictor polydde.fit.Predictor
---@param groups polydde.fit.Group[]
---@param targets polydde.fit.Target[]
---@return polydde.fit.Objective
function Objective.new(predictor, groups, targets)
  local all = {}
  for _, group in ipairs(groups) do
    index_times(group)
    group.first, group.last = #all + 1, #all + #group.observations
    table.move(group.observations, 1, #group.observations, group.first, all)
  end
  return setmetatable({
    predictor = predictor,
    parameters = predictor.parameters,
    groups = groups,
    targets = targets,
    observations = all,
    likelihood = Likelihood.new(all),
    solves = 0,
    failures = 0,
  }, Objective)
end

---A value that is not plainly positive, on the scale of its observation, or an error.
---@param group polydde.fit.Group
---@param o polydde.fit.Observation
---@param value any
---@return number
local function edge_value(group, o, value)
  local family, expected = o.family, "a finite number"
  if check.is_finite(value) then
    if family.log and o.side == -1 then
      return LOG_OF_ZERO
    elseif family.counts and (o.side or o.y == 0) and value > ROUNDED_COUNT then
      return 0.0
    end
    expected = family.log and "a number > 0, for a log scale" or "a number > 0, to give this count"
  end
  local place = group.name and " in group " .. check.describe(group.name) or ""
  local field = ("fit: the model's %s at t = %s%s"):format(
    o.target.name,
    check.describe(o.t),
    place
  )
  check.expected(field, expected, value)
end

---Raises whatever goes wrong.
---@param x number[]
---@param rtol number
---@param only? polydde.fit.Group
---@return number[] # The model's value for each observation, of this group or of all.
function Objective:values(x, rtol, only)
  local values, count = {}, 0
  for _, group in ipairs(only and { only } or self.groups) do
    self.solves = self.solves + 1
    local columns = self.predictor:predict(group, x, group.times, rtol)
    for _, segment in ipairs(group.segments) do
      local column, places, family = columns[segment.name], segment.places, segment.family
      local least = (family.log or family.counts) and 0 or -math.huge
      if not native.gather(column, places, values, count, least, family.log) then
        for i, place in ipairs(places) do
          local o = group.observations[segment.offset + i]
          values[count + i] = values[count + i] or edge_value(group, o, column[place])
        end
      end
      count = count + #places
    end
  end
  return values
end

---Calls a function that solves the model, which may refuse its parameters or fail.
---@param call function
---@param ... any
---@return any # Its result, or nothing.
function Objective:attempt(call, ...)
  local solved, result = pcall(call, ...)
  if solved then
    return result
  end
  local code, interruption = type(result) == "table" and result.code, self.predictor.interruption
  local message = tostring(result)
  -- The last is how the stand-alone interpreter reports Ctrl-C.
  local fatal = message == "not enough memory" or message:find "interrupted!$"
  if interruption or fatal or code == "cancelled" or code == "no_memory" then
    error(interruption and interruption[1] or result, 0)
  end
  self.failures, self.last_failure = self.failures + 1, message
  return nil
end

---Raises whatever goes wrong.
---@param x number[]
---@param rtol number
---@param spreads? number[] By default the best.
---@return polydde.fit.Point
function Objective:evaluate(x, rtol, spreads)
  local values = self:values(x, rtol)
  check.finite(self.likelihood:rss(values), "fit: the sum of squares")
  spreads = spreads or self.likelihood:best_spreads(values)
  local deviance = check.finite(self.likelihood:deviance(values, spreads), "fit: the likelihood")
  return { x = x, rtol = rtol, values = values, spreads = spreads, deviance = deviance }
end

---@param x number[]
---@param rtol number
---@param spreads? number[]
---@return polydde.fit.Point? # Nothing if it fails.
function Objective:try(x, rtol, spreads)
  return self:attempt(self.evaluate, self, x, rtol, spreads)
end

---Gives a point its own best spreads.
---@param point polydde.fit.Point
---@return polydde.fit.Point
function Objective:refit_spreads(point)
  point.spreads = self.likelihood:best_spreads(point.values, point.spreads)
  point.deviance = self.likelihood:deviance(point.values, point.spreads)
  return point
end

---@param point polydde.fit.Point
---@return polydde.fit.Linear linear
---@return number noise The size of the solver's error in the residuals, judged by the tolerance.
function Objective:linearise(point)
  local linear = self.likelihood:linearise(point.values, point.spreads)
  return linear, point.rtol * linear.size + 1e-15 * linear.norm
end

return Objective
