-- model:equilibrium and model:roots.
local Late = require "polydde.stability.late"
local call = require "polydde.stability.call"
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
---@field essential? number No chain of infinitely many roots approaches a greater real part.
---@field essential_is_exact? boolean A chain does approach that one.
---@field fractional? true The model has a fractional order, so no root left of 0 is sought.

local stability = {}

local DEFAULT_COUNT = 6

---Where to start from, in order of preference.
---@param plan polydde.Plan
---@param guess number[] With gaps.
---@return number[][]
---@return polydde.stability.Late?
local function starting_points(plan, guess)
  local complete = true
  for position = 1, plan.state_count do
    complete = complete and guess[position] ~= nil
  end
  if complete then
    return { guess }
  end
  local late = Late.new(plan)
  local starts = late and late:starts() or {}
  starts[#starts + 1] = plan.instance:initial(plan.start)
  for _, start in ipairs(starts) do
    for position, value in pairs(guess) do
      start[position] = value
    end
  end
  return starts, late
end

---@param plan polydde.Plan
---@param late polydde.stability.Late?
---@param state number[]
---@return string? # Why the equilibrium may say nothing of the model's own run.
local function caveat(plan, late, state)
  if not late then
    return "the solution ends early, so this equilibrium was sought from the initial state"
  end
  local _, stray = late:distance(state)
  local format = "the solution does not stay near this equilibrium: %s is %s there, but runs from"
    .. " %s to %s over the second half of tspan"
  return stray
    and format:format(
      check.describe(plan.instance.states.names[stray]),
      short(state[stray]),
      short(late.least[stray]),
      short(late.greatest[stray])
    )
end

---Without a guess, the equilibrium that matters is the one that the late solution stays nearest,
---and of a family, the one that the model's own history selects.
---@param model polydde.Model
---@param given any The guess.
---@param solve_options polydde.SolveOptions
---@return number[] state
---@return string? caveat
local function find_equilibrium(model, given, solve_options)
  local plan = call.plan(model, solve_options)
  local guess = plan.instance.states:read(given == nil and {} or given, "guess", check.finite, true)
  local unguided, starts, late = not next(guess), starting_points(plan, guess)
  local best, least, first_message
  for _, start in ipairs(starts) do
    local state, message =
      call.outcome(plan, native.equilibrium(call.plan(model, solve_options), start, unguided))
    local distance = state and (unguided and late and late:distance(state) or 0)
    if state and (not best or distance < least / 2) then
      best, least = state, distance
    end
    if least == 0 then
      break
    end
    first_message = first_message or message
  end
  return best or error(first_message, 0), unguided and caveat(plan, late, best) or nil
end

---@param model polydde.Model
---@param given? polydde.EquilibriumOptions
---@return polydde.State
---@return string? caveat Without a guess: why it may not be the one that the solution approaches.
function stability.equilibrium(model, given)
  local own, solve_options = options.split(given == nil and {} or given, "equilibrium", { "guess" })
  local state, doubt = find_equilibrium(model, own.guess, solve_options)
  return model.checked.states:view(state), doubt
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
  local plan = call.plan(model, solve_options)
  local roots, message = call.outcome(plan, native.roots(plan, state, count))
  if not roots then
    error(message, 0)
  end
  roots.fractional = plan.order and true
  return roots
end

return stability
