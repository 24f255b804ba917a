-- The weighted residuals as a function of the free parameters.
local check = require "polydde.check"
local targets = require "polydde.fit.targets"
local vector = require "polydde.fit.vector"

---@class polydde.fit.Point
---@field x number[] The free parameters.
---@field residuals number[] Model minus data, weighted, target after target.
---@field norm number Of the residuals.
---@field size number Of the fitted values, weighted alike.
---@field noise number The size of the solver's error in the residuals, judged by the tolerance.
---@field steps integer Of the solve.

---@class polydde.fit.Objective
---@field predictor polydde.fit.Predictor
---@field targets polydde.fit.Target[]
---@field times number[]
---@field row_at table<number, integer>
---@field count integer Of observations.
---@field solves integer
---@field failures integer
---@field last_failure? string
local Objective = {}
Objective.__index = Objective

---@param predictor polydde.fit.Predictor
---@param list polydde.fit.Target[]
---@return polydde.fit.Objective
function Objective.new(predictor, list)
  local self = { predictor = predictor, targets = list, row_at = {}, solves = 0, failures = 0 }
  self.times, self.count = targets.times(list)
  for row, t in ipairs(self.times) do
    self.row_at[t] = row
  end
  return setmetatable(self, Objective)
end

---@param target polydde.fit.Target
---@param t number
---@param value any
---@return number
local function checked_output(target, t, value)
  if not check.is_finite(value) or (target.log and value <= 0) then
    local field = ("fit: the model's %s at t = %s"):format(target.name, check.describe(t))
    check.expected(
      field,
      target.log and "a number > 0, for a log scale" or "a finite number",
      value
    )
  end
  return value
end

---Raises whatever goes wrong.
---@param x number[]
---@param tightening? number Multiplies the tolerances.
---@return polydde.fit.Point
function Objective:evaluate(x, tightening)
  self.solves = self.solves + 1
  local rows, steps = self.predictor:predict(x, self.times, tightening)
  local residuals, sizes = {}, {}
  for _, target in ipairs(self.targets) do
    for i, t in ipairs(target.t) do
      local value, observed =
        checked_output(target, t, rows[self.row_at[t]][target.name]), target.observed[i]
      local misfit = target.log and math.log(value / observed) or value - observed
      residuals[#residuals + 1] = target.factor[i] * misfit
      sizes[#sizes + 1] = target.factor[i] * (target.log and 1 or value)
    end
  end
  local norm, size = vector.norm(residuals), vector.norm(sizes)
  check.finite(norm + size, "fit: the sum of squares")
  local noise = self.predictor.rtol * size + 1e-15 * norm
  return { x = x, residuals = residuals, norm = norm, size = size, noise = noise, steps = steps }
end

---A trial point, at which the model may refuse its parameters or the solve may fail.
---@param x number[]
---@param tightening? number
---@return polydde.fit.Point?
function Objective:try(x, tightening)
  local solved, result = pcall(self.evaluate, self, x, tightening)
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

return Objective
