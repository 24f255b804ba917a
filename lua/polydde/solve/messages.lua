-- Words for what the core reports.
local check = require "polydde.check"
local explain = require("polydde.solve.causes").explain
local native = require "polydde.native.solve"

local messages = {}

---@class polydde.Failure What a failed integration raises.
---@field code string Such as "blow_up" or "cancelled".
---@field t number When it failed.
---@field solution? polydde.Solution The part that was solved, if the integration began.
---@field message string Time, cause and remedy; also given by `tostring`.
local Failure = {
  __name = "polydde.failure",
  __tostring = function(failure)
    return failure.message
  end,
  __concat = function(left, right)
    return tostring(left) .. tostring(right)
  end,
}

-- By code: what the core's number means.
local VALUES = {
  too_many_steps = "about %s more are needed",
  negative_lag = "lag %s",
  lag_too_long = "lag %s",
  solution_ends = "caught on the jump at t = %s",
}

---@param number number
---@param digits? integer
---@return string
function messages.short(number, digits)
  return ((("%." .. (digits or 10) .. "g"):format(number)):gsub(",", "."))
end

---The start of a message about what a user's function gave.
---@param call function
---@param field string
---@param t number
---@return string
function messages.result_of(call, field, t)
  local place = native.where(call)
  return ("%sat t = %s, the result of %s"):format(
    place and place .. ": " or "",
    messages.short(t),
    field
  )
end

---@param instance polydde.Instance
---@param fault table
---@return string
local function circumstances(instance, fault)
  local parts = {}
  if fault.delay then
    parts[#parts + 1] = instance.delays:label(fault.delay)
  end
  if fault.event then
    local name = instance.model.events[fault.event].name or fault.event
    parts[#parts + 1] = "event " .. check.describe(name)
  end
  if fault.state then -- One past the model's states belongs to a delay.
    local name = instance.states.names[fault.state]
    parts[#parts + 1] = name and ('state "%s"'):format(name) or "an auxiliary state"
  end
  if fault.value then
    parts[#parts + 1] = (VALUES[fault.code] or "value %s"):format(messages.short(fault.value, 6))
  end
  return parts[1] and " (" .. table.concat(parts, ", ") .. ")" or ""
end

---@param plan polydde.Plan
---@param fault table As the bindings give it.
---@param solution? polydde.Solution
---@return polydde.Failure|string # A string, as for any wrong argument, if the problem was refused.
function messages.failure(plan, fault, solution)
  local cause, detail, remedy = explain(plan, fault, solution)
  local text = cause
    .. circumstances(plan.instance, fault)
    .. (detail and ": " .. detail or "")
    .. (remedy and ". " .. remedy .. "." or "")
  if not solution and (fault.code == "unsupported" or fault.code == "bad_argument") then
    local method = plan.options.method
    return (method == "auto" and "solve: " or 'method "' .. method .. '": ') .. text
  end
  local t = fault.t or solution and solution.tspan[2] or plan.start
  local message = ("the solve failed at t = %s: %s"):format(messages.short(t), text)
  for _, warning in ipairs(solution and solution.warnings or {}) do
    message = message .. "\nBefore that: " .. warning
  end
  return setmetatable({ code = fault.code, t = t, solution = solution, message = message }, Failure)
end

local WARNINGS = {
  drift = 'method "equivalent" has drifted beyond the tolerance by t = $t: $delay is off by '
    .. '$value. Use method = "auto", which does not drift.',
  stiff = 'the problem looks stiff near t = $t, so "$integrator" needs very short steps. '
    .. 'Use integrator = "auto" or "radau5".',
  atol = 'state "$state" was below its absolute tolerance, $value, but matters near t = $t, '
    .. "so what follows may be wrong. $remedy.",
  kernel = "the integral of $delay misses the tolerance near t = $t, by about $value. "
    .. "Declare the history's `jumps`, cut the kernel with `max`, or loosen `rtol`.",
}

---@param plan polydde.Plan
---@param warning table As the bindings give it.
---@return string
function messages.warning(plan, warning)
  local words = {
    t = messages.short(warning.t, 6),
    value = messages.short(warning.value, 2),
    delay = warning.delay and plan.instance.delays:label(warning.delay) or "a delay",
    integrator = plan.options.integrator,
    state = plan.instance.states.names[warning.state],
    remedy = plan.options.atol and "Leave `atol` out, or lower it" or "Give it an `atol` of 0",
  }
  return (WARNINGS[warning.kind]:gsub("%$(%a+)", words))
end

local STATE_OFF = 'state "%s" may be off by %s of its largest magnitude, %s'

-- By the cause of a polydde.Estimate.
local INACCURACIES = {
  chaos = "the solution holds to $bound only up to t = $t. Solves at ever tighter tolerances "
    .. "drift apart as in a chaotic model: after that time, trust its pattern but not its values.",
  rounding = "the solution holds to $bound only up to t = $t, and no tolerance brings it within "
    .. "that up to the end: $error.",
  kept = "with the given tolerances the solution holds to $bound only up to t = $t: $error. "
    .. "Leave them out, or give `accuracy`.",
  quadrature = 'with method "quadrature" the solution holds to $bound only up to t = $t: $error. '
    .. 'Raise `nodes`, or use method "auto".',
  failure = "the solution could be checked only up to t = $t, because with a tighter tolerance "
    .. "$failure",
}

---@param plan polydde.Plan
---@param bound number
---@param estimate polydde.Estimate
---@return string
function messages.inaccuracy(plan, bound, estimate)
  local name = plan.instance.states.names[estimate.state]
  local size = messages.short(estimate.error, 2)
  local failure = estimate.failure
  -- The limit on the steps was then the check's own.
  local stalled = getmetatable(failure) == Failure
    and failure.code == "too_many_steps"
    and not plan.options.max_steps
  local words = {
    bound = messages.short(bound, 3),
    t = messages.short(estimate.reliable_until, 6),
    error = estimate.error == math.huge and "the rest could not be checked"
      or name and STATE_OFF:format(name, size, messages.short(estimate.scale, 2))
      or ("the time of the stop may be off by %s of the run"):format(size),
    failure = stalled and "the solve stalled at t = " .. messages.short(failure.t, 6) .. "."
      or tostring(failure),
  }
  return (INACCURACIES[estimate.cause]:gsub("%$(%a+)", words))
end

return messages
