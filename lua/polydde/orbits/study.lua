-- What the analyses of periodic orbits share: plans for the bindings, and the wording of failures.
local Plan = require "polydde.solve.plan"
local check = require "polydde.check"
local equations = require "polydde.model.equations"
local options = require "polydde.options"

---@class polydde.orbits.Fault As the bindings give it.
---@field code string
---@field detail? string
---@field t? number
---@field value? number
---@field state? integer
---@field delay? integer
---@field event? integer

---@class polydde.orbits.Study
---@field model polydde.Model
---@field name string Of the analysis, for messages.
---@field options polydde.SolveOptions Merged, with a `params` of its own.
---@field period? number|fun(p: table): number
---@field parameter? string The one that varies.
---@field settings table For the bindings.
---@field last? polydde.Plan The latest that was made.
local Study = {}
Study.__index = Study

local DEFAULT_COUNT, MOST_MULTIPLIERS = 6, 100

-- Rounding spoils a finer tolerance, and a coarser one would misplace the points.
local FINEST, COARSEST = 1e-10, 1e-4

---@param model polydde.Model
---@param name string
---@param own { period: any, count: any }
---@param solve_options polydde.SolveOptions
---@return polydde.orbits.Study
function Study.new(model, name, own, solve_options)
  local merged, params = options.merge(solve_options, name, model.options), {}
  for key, value in pairs(merged.params or {}) do
    params[key] = value
  end
  merged.params, merged.at = params, nil
  if own.period ~= nil and type(own.period) ~= "function" then
    check.positive(own.period, "period")
  end
  local outputs = model.checked.outputs
  local settings = {
    tolerance = math.min(math.max(merged.rtol, FINEST), COARSEST),
    count = own.count == nil and DEFAULT_COUNT
      or check.integer(own.count, "count", 1, MOST_MULTIPLIERS),
    keep_delays = outputs ~= nil and outputs.any_reads_z,
  }
  local study =
    { model = model, name = name, options = merged, period = own.period, settings = settings }
  return setmetatable(study, Study)
end

---@param value? number Of the parameter that varies.
---@return polydde.Plan
---@return number? period Of the forcing.
function Study:plan(value)
  if self.parameter then
    self.options.params[self.parameter] = value
  end
  local plan, period = Plan.new(self.model, self.options), self.period
  if not self.last or plan.order or plan.nested then
    equations.refuse(plan, self.name, { "order", "nested", "neutral_kernel" })
  end
  self.last = plan
  if type(period) == "function" then
    period = check.positive(period(plan.instance.p), "period(p)")
  end
  return plan, period
end

---@return fun(value: number): polydde.Plan, number?
function Study:maker()
  return function(value)
    return self:plan(value)
  end
end

---A fault's detail, with the part of the model that it is about.
---@param fault polydde.orbits.Fault
---@return string?
function Study:cause(fault)
  local culprit = fault.state and "state " .. check.describe(self.model.states[fault.state])
    or fault.delay and self.last.instance.delays:label(fault.delay)
    or fault.event and ("events[%d]"):format(fault.event)
  return fault.detail and fault.detail .. (culprit and " (" .. culprit .. ")" or "")
end

---Raises the error for a fault that the caller has no better words for.
---@param fault polydde.orbits.Fault
function Study:fail(fault)
  if fault.code == "no_memory" then
    check.fail "not enough memory"
  end
  local cause = self:cause(fault) or "Newton's method did not converge"
  check.fail("%s: the model cannot be analysed: %s", self.name, cause)
end

return Study
