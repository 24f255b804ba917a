-- The cause of each failure, and the remedies that apply to this run: none for an option that was
-- not given, or is already as the remedy would set it.

local causes = {}

---The failures that the solver's own error can cause, as by taking a state below 0.
causes.may_be_due_to_error =
  { blow_up = true, not_finite = true, negative_lag = true, lag_too_long = true }

---@alias polydde.Remedy fun(plan: polydde.Plan, fault: table, stats?: polydde.Stats): string?

---@param ... string|false|nil
---@return string # "A, b, or c", of those that are strings.
local function any_of(...)
  local items = {}
  for i = 1, select("#", ...) do
    items[#items + 1] = select(i, ...) or nil
  end
  local last = table.remove(items)
  local text = items[1] and table.concat(items, ", ") .. ", or " .. last or last
  return (text:gsub("^%l", string.upper))
end

---@type polydde.Remedy
local function for_too_many_steps(plan, fault, stats)
  local options = plan.options
  local stiff_advice = fault.detail and options.integrator ~= "auto" and 'use integrator "auto"'
  if options.max_steps then
    return any_of(stiff_advice, "raise `max_steps`", "shorten `tspan`", "loosen `rtol`")
  elseif options.max_step and options.max_step < (plan.finish - plan.start) * 1e-7 then
    return "Raise `max_step`, or shorten `tspan`"
  end
  return any_of(
    stiff_advice,
    stats and stats.unseen_switches and "smooth any switch that the solution slides along",
    options.atol and "leave `atol` out",
    "shorten `tspan`",
    "loosen `rtol`"
  )
end

---@type polydde.Remedy
local function for_step_too_small(plan, fault, stats)
  if fault.state and (plan.mass or plan.algebraic and plan.algebraic[fault.state]) then
    return "The constraint loses its solution or is singular here, so end `tspan` before this time"
  elseif fault.detail then
    return "Look for a division by zero in `rhs` at this time, or end `tspan` before it"
  end
  return any_of(
    "look for a singularity here",
    stats and stats.unseen_switches and "list an undeclared jump in `jumps`",
    plan.options.atol and "leave `atol` out",
    "loosen `rtol`"
  )
end

---@type polydde.Remedy
local function for_no_memory(plan, _, stats)
  if stats and not plan.at then
    return "Give `at`, so that only those times are kept"
  end
  for _, delay in ipairs(stats and plan.delays.entries or {}) do
    if type(delay.lag) == "function" and not delay.max_lag then
      return "Give each `lag` function a `max_lag`, so that old history can be dropped"
    end
  end
end

---@type table<string, { [1]: string, [2]: string|polydde.Remedy|nil }> By code.
local EXPLANATIONS = {
  no_memory = { "not enough memory", for_no_memory },
  not_finite = {
    "a value is NaN or infinite",
    "Look for a division by zero, an overflow, or a root or logarithm of a negative number",
  },
  blow_up = {
    "the solution blows up",
    "Check the signs and parameters in `rhs`, or end `tspan` before this time",
  },
  step_too_small = { "the step became too small", for_step_too_small },
  too_many_steps = { "too many steps", for_too_many_steps },
  negative_lag = { "a lag is negative", "A `lag` function must return a number >= 0" },
  lag_too_long = { "a lag is past its max_lag", "Raise `max_lag`, or leave it out" },
  solution_ends = {
    "the solution ceases to exist",
    "End `tspan` before this time, or smooth the jump that the lag is caught on",
  },
  events_pile_up = {
    "events pile up without end",
    "Let the event `stop` the run, or have `apply` move the state clear of the zero",
  },
  sliding = {
    "the solution slides along a switch, whose branches both drive it back",
    "Smooth the switch, as with tanh, or give it hysteresis with `events`",
  },
  cancelled = { "cancelled by `progress`" },
  diverges = {
    "an integral against a kernel diverges",
    "Cut the kernel with `max`, or use a history that grows more slowly into the past",
  },
  no_convergence = { "an iteration did not converge", "Try a smaller `max_step`" },
  unsupported = { "the method does not apply", 'Use method = "auto"' },
  bad_argument = { "the problem cannot be solved as it is stated" },
}

local NO_SOLUTION = "Check that the residual can be 0 at this time. If it can, start the state "
  .. "nearer to that value, with `initial` or in the event"

---@param plan polydde.Plan
---@param fault table As the bindings give it.
---@param solution? polydde.Solution
---@return string cause
---@return string? detail
---@return string? remedy
function causes.explain(plan, fault, solution)
  local code, detail = fault.code, fault.detail
  local is_constraint = detail and detail:find "constraint"
  if code == "no_convergence" and is_constraint then
    return detail, nil, NO_SOLUTION
  elseif code == "unsupported" and (is_constraint or plan.options.method == "auto") then
    code = "bad_argument"
  end
  local cause, remedy = table.unpack(EXPLANATIONS[code] or { code })
  if type(remedy) == "function" then
    remedy = remedy(plan, fault, solution and solution.stats)
  end
  if plan.options.atol and causes.may_be_due_to_error[code] then
    remedy = remedy
      .. ". If a small state matters, the given `atol` may have lost it: leave that out"
  end
  return cause, detail, remedy
end

return causes
