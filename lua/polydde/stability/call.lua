-- Calls into polydde.native.stability: their plans, and the wording of their failures.
local Plan = require "polydde.solve.plan"
local check = require "polydde.check"
local options = require "polydde.options"
local short = require("polydde.solve.messages").short

local call = {}

---Each call into the bindings needs a plan of its own.
---@param model polydde.Model
---@param solve_options polydde.SolveOptions
---@return polydde.Plan
function call.plan(model, solve_options)
  local plan = Plan.new(model, options.merge(solve_options, "solve", model.options))
  check.limit(plan.state_count, "stability", "analysed_states")
  check.limit(#plan.delays, "stability", "analysed_delays")
  return plan
end

---Raises the error for a model that the core will not analyse.
---@param plan polydde.Plan
---@param fault table From the bindings, with a `detail`.
function call.refuse(plan, fault)
  local places = {
    fault.state and "state " .. check.describe(plan.instance.states.names[fault.state])
      or fault.delay and plan.instance.delays:label(fault.delay)
      or fault.event and ("events[%d]"):format(fault.event),
  }
  places[#places + 1] = fault.t and "at t = " .. short(fault.t)
  local where = places[1] and " (" .. table.concat(places, ", ") .. ")" or ""
  local remedy = fault.detail:find "depends on time" and "; if it is periodic, give its period"
    or ""
  check.fail("the model cannot be analysed: %s%s%s", fault.detail, where, remedy)
end

---Passes on the result of a call into the bindings, or words its failure.
---@param plan polydde.Plan
---@param result? table
---@param fault? table
---@return table? result
---@return string? message If another guess may help.
function call.outcome(plan, result, fault)
  if result then
    return result
  end
  local name = fault.state and check.describe(plan.instance.states.names[fault.state])
  local left = plan.algebraic and plan.algebraic[fault.state] and "residual" or "slope"
  local value = short(fault.value or 0 / 0)
  if fault.code == "no_memory" then
    check.fail "not enough memory"
  elseif fault.code == "bad_argument" and name then
    return nil, ("state: not an equilibrium, for the %s of %s is %s"):format(left, name, value)
  elseif fault.detail then
    call.refuse(plan, fault)
  elseif name then
    local format = "no equilibrium was found: the %s of %s stayed at %s; try another guess"
    return nil, format:format(left, name, value)
  end
  return nil, "the right-hand side or a delay is not finite at that state; try another guess"
end

return call
