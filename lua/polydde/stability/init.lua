-- model:equilibrium and model:roots.
local Plan = require "polydde.solve.plan"
local check = require "polydde.check"
local limits = require "polydde.limits"
local native = require "polydde.native.stability"
local options = require "polydde.options"
local short = require("polydde.solve.messages").short

---@class polydde.EquilibriumOptions: polydde.SolveOptions
---@field guess? polydde.State States left out start from their mean over the late solution.

---@class polydde.RootsOptions: polydde.EquilibriumOptions
---@field state? polydde.State An equilibrium. Without it, one is sought from `guess`.
---@field count? integer How many roots; 6.

---@class polydde.Roots Rightmost first, with im >= 0.
---@field [integer] { re: number, im: number }
---@field bound number Every root with a greater real part is in the list.
---@field conserved integer How many roots are 0 because a quantity is conserved.

local stability = {}

local DEFAULT_COUNT = 6
local LATE_SAMPLES = 1000

---Each call into the bindings needs a plan of its own.
---@param model polydde.Model
---@param solve_options polydde.SolveOptions
---@return polydde.Plan
local function plan_for(model, solve_options)
  local plan = Plan.new(model, options.merge(solve_options, "solve", model.options))
  check.limit(plan.state_count, "stability", "analysed_states")
  check.limit(#plan.delays, "stability", "analysed_delays")
  return plan
end

---Passes on the result of a call into the bindings, or words its failure.
---@param plan polydde.Plan
---@param result? table
---@param code? string
---@param detail? string
---@param slope? number
---@param ... integer? The positions of the state, the delay and the event at fault.
---@return table? result
---@return string? message
local function outcome(plan, result, code, detail, slope, ...)
  local state, delay, event = ...
  local name = state and check.describe(plan.instance.states.names[state])
  if result then
    return result
  elseif code == "no_memory" then
    check.fail "not enough memory"
  elseif code == "bad_argument" and name then
    return nil, ("state: not an equilibrium, for the slope of %s is %s"):format(name, short(slope))
  elseif detail then
    local culprit = name and "state " .. name
      or delay and plan.instance.delays:label(delay)
      or event and ("events[%d]"):format(event)
    check.fail(
      "the model cannot be analysed: %s%s",
      detail,
      culprit and " (" .. culprit .. ")" or ""
    )
  elseif name then
    local format = "no equilibrium was found: the slope of %s stayed at %s; try another guess"
    return nil, format:format(name, short(slope))
  end
  return nil, "the right-hand side or a delay is not finite at that state; try another guess"
end

---Under a Hann window, which leaves little of an oscillation's unfinished period.
---@param values number[]
---@return number
local function smooth_mean(values)
  local sum, total = 0, 0
  for i, value in ipairs(values) do
    local weight = math.sin(math.pi * i / (#values + 1)) ^ 2
    sum, total = sum + weight * value, total + weight
  end
  return sum / total
end

---The mean of the second half of the solution, if the integration gets that far.
---@param plan polydde.Plan
---@return number[]?
local function late_mean(plan)
  local model, at = plan.instance.model, {}
  for i = 1, LATE_SAMPLES do
    at[i] = plan.finish - (plan.finish - plan.start) / 2 * (1 - i / LATE_SAMPLES)
  end
  local late = options.merge({ at = at, keep_delays = false }, "solve", plan.options)
  local solved, solution = pcall(model.solve, model, late)
  if not solved then
    local diverged = type(solution) == "table" and solution.t and solution.code ~= "cancelled"
    return not diverged and error(solution, 0) or nil
  end
  local columns, mean = solution:sample(), {}
  for position, name in ipairs(model.states) do
    mean[position] = smooth_mean(columns[name])
  end
  return columns.t[1] and mean or nil
end

---Where to start from, in order of preference.
---@param plan polydde.Plan
---@param guess number[] With gaps.
---@return number[][]
local function starting_points(plan, guess)
  local complete = true
  for position = 1, plan.state_count do
    complete = complete and guess[position] ~= nil
  end
  if complete then
    return { guess }
  end
  local starts = { late_mean(plan) }
  starts[#starts + 1] = plan.instance:initial(plan.start)
  for _, start in ipairs(starts) do
    for position, value in pairs(guess) do
      start[position] = value
    end
  end
  return starts
end

---@param model polydde.Model
---@param given any The guess.
---@param solve_options polydde.SolveOptions
---@return number[]
local function find_equilibrium(model, given, solve_options)
  local plan = plan_for(model, solve_options)
  local guess = plan.instance.states:read(given == nil and {} or given, "guess", check.finite, true)
  -- Of a family of equilibria, the one that matters is the one that the model's own history selects.
  local origin = not next(guess) and not model.initial and plan.constant_history or nil
  local first_message
  for _, start in ipairs(starting_points(plan, guess)) do
    local state, message =
      outcome(plan, native.equilibrium(plan_for(model, solve_options), start, origin))
    if state then
      return state
    end
    first_message = first_message or message
  end
  error(first_message, 0)
end

---@param model polydde.Model
---@param given? polydde.EquilibriumOptions
---@return polydde.State
function stability.equilibrium(model, given)
  local own, solve_options = options.split(given == nil and {} or given, "equilibrium", { "guess" })
  return model.checked.states:view(find_equilibrium(model, own.guess, solve_options))
end

---@param model polydde.Model
---@param given? polydde.RootsOptions
---@return polydde.Roots
function stability.roots(model, given)
  local own, solve_options =
    options.split(given == nil and {} or given, "roots", { "state", "guess", "count" })
  local count = own.count == nil and DEFAULT_COUNT
    or check.integer(own.count, "count", 1, limits.roots)
  if own.state ~= nil and own.guess ~= nil then
    check.fail "roots: expected one of `state` and `guess`, got both"
  end
  local state = own.state == nil and find_equilibrium(model, own.guess, solve_options)
    or model.checked.states:read(own.state, "state", check.finite)
  local plan = plan_for(model, solve_options)
  local roots, message = outcome(plan, native.roots(plan, state, count))
  return roots or error(message, 0)
end

return stability
