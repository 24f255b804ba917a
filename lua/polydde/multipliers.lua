-- model:multipliers: the stability of a steady state under periodic coefficients.
local Study = require "polydde.orbits.study"
local check = require "polydde.check"
local native = require "polydde.native.orbits"
local options = require "polydde.options"
local reader = require "polydde.orbits.reader"

---@class polydde.MultipliersOptions: polydde.SolveOptions
---@field period number|fun(p: table): number Of the coefficients.
---@field state? polydde.State At rest. By default 0, or else the periodic solution near the start.
---@field count? integer How many multipliers; 6.

---@param model polydde.Model
---@param given polydde.MultipliersOptions
---@return polydde.Multipliers # With `min` and `max`, the extremes of the solution they belong to,
---and `uncertainty`, the relative error that rounding or a kernel's tail may add.
return function(model, given)
  local own, solve_options =
    options.split(given == nil and {} or given, "multipliers", { "period", "state", "count" })
  if own.period == nil then
    check.fail "multipliers: `period`, that of the coefficients, is required"
  end
  local study, states = Study.new(model, "multipliers", own, solve_options), model.checked.states
  study.settings.keep_delays = false
  local state = own.state ~= nil and states:read(own.state, "state", check.finite) or nil
  local raw, fault = native.multipliers(study:maker(), study.settings, state)
  if raw then
    local multipliers = reader.multipliers(study, raw)
    multipliers.min, multipliers.max = states:view(raw.min), states:view(raw.max)
    multipliers.uncertainty = raw.uncertainty
    return multipliers
  elseif fault.code == "bad_argument" then
    local remedy = "model:cycle gives the multipliers of a forced oscillation"
    check.fail("state: %s; %s", study:cause(fault), remedy)
  elseif not fault.detail and fault.code ~= "no_memory" then
    check.fail "multipliers: no steady or periodic solution was found; give another `state`"
  end
  study:fail(fault)
end
