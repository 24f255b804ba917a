-- model:lyapunov: the mean rates at which disturbances of a solution grow.
local Plan = require "polydde.solve.plan"
local call = require "polydde.stability.call"
local check = require "polydde.check"
local messages = require "polydde.solve.messages"
local native = require "polydde.native.lyapunov"
local options = require "polydde.options"

---@class polydde.LyapunovOptions: polydde.SolveOptions
---@field count? integer How many exponents; 1.
---@field transient? number The time after the start that is not measured; a tenth of the span.

---@class polydde.Exponents Largest first.
---@field [integer] number
---@field stderr number[]
---@field dimension? number Kaplan and Yorke's, if the exponents' sum is negative.
---@field running { t: number[], [integer]: number[] } Each estimate as the run went on.
---@field warnings string[]

local MOST_EXPONENTS = 100
local TRANSIENT_SHARE = 0.1
local DRIFTING = 4 -- Standard errors between the run's halves: chance gives it once in 3000.

---@param plan polydde.Plan
---@param found table From the bindings.
---@return string[]
local function warnings_of(plan, found)
  local warnings, drifting, tail =
    { found.warning and messages.warning(plan, found.warning) }, nil, nil
  for i = #found, 1, -1 do
    drifting = math.abs(found.drift[i]) > DRIFTING and i or drifting
    tail = found[i] < found.tail_rate and i or tail
  end
  if drifting then
    local format = "exponent %d differs between the two halves of the run by more than its error:"
      .. " the solution has not settled. Lengthen `tspan` or `transient`."
    warnings[#warnings + 1] = format:format(drifting)
  end
  if tail then
    local format = "exponent %d is unreliable: below %.3g, exponents depend on the far tail of a"
      .. " kernel. Give the kernel a `max`, or ask for fewer."
    warnings[#warnings + 1] = format:format(tail, found.tail_rate)
  end
  return warnings
end

---@param model polydde.Model
---@param given? polydde.LyapunovOptions
---@return polydde.Exponents
return function(model, given)
  local own, solve_options =
    options.split(given == nil and {} or given, "lyapunov", { "count", "transient" })
  local count = own.count == nil and 1 or check.integer(own.count, "count", 1, MOST_EXPONENTS)
  solve_options.at = false
  local plan = Plan.new(model, options.merge(solve_options, "solve", model.options))
  local span = plan.finish - plan.start
  local transient = own.transient == nil and TRANSIENT_SHARE * span
    or check.non_negative(own.transient, "transient")
  if transient >= span then
    check.expected("transient", "less than the span of " .. check.describe(span), transient)
  end
  local found, fault = native.exponents(plan, count, transient)
  if not found then
    if fault.code == "unsupported" then
      call.refuse(plan, fault)
    end
    error(messages.failure(plan, fault), 0)
  end
  found.warnings = warnings_of(plan, found)
  found.warning, found.drift, found.tail_rate = nil, nil, nil
  return found
end
