-- The error of a whole run, from solves at several tolerances. The error is about proportional to
-- the tolerance, so the difference of two solves estimates that of the looser one, and bounds that
-- of the tighter.
local Plan = require "polydde.solve.plan"
local Solution = require "polydde.solution"
local Trial = require "polydde.solve.trial"
local options = require "polydde.options"

local accuracy = {}

-- Between neighbouring tolerances: enough that two errors are not alike by chance, at under twice
-- the steps for a method of order 5.
local RATIO = 30
local FIRST_RTOL = 1e-2 -- Of the accuracy. The errors of a run's steps often add up to that much.
local LEAST_RTOL, GREATEST_RTOL = 1e-14, 1e-3
local LEAST_RATIO = 5 -- A last tolerance that is closer than this proves nothing.
-- A looser solve is now and then no worse than the first, and then their difference is no bound.
local LOOSER_MARGIN = 3
-- Two solves whose counts of steps are closer than this are not led by their tolerances, but by
-- breakpoints or by max_step, and would agree however wrong they were.
local DISTINCT_STEPS = 1.15
-- In chaos each tolerance adds a fixed time to that for which two runs stay related, which
-- multiplies it by less than this. A drift of phase multiplies it by RATIO.
local CHAOTIC_GROWTH = 2.5
local CHAOTIC_REACH = 3 -- No tolerance holds a chaotic run for more than this many times as long.
-- A trial that takes this many times the steps of the one before, and some to spare, has stalled.
local STALLED_TIGHTER, STALLED_LOOSER, SPARE_STEPS = 100, 2, 10000
-- Where switches cannot be seen, all tolerances may step over the same pulse. A small model can
-- afford a solve with this many steps at least, which meets pulses down to a thousandth of the run.
local PULSE_STEPS, MOST_PULSE_STATES = 256, 100

---@class polydde.Estimate
---@field error number
---@field reliable_until number
---@field state? integer Where the error is greatest.
---@field scale? number That state's largest magnitude.
---@field cause? "chaos"|"rounding"|"failure"|"kept"|"quadrature" Why the accuracy is not met.
---@field failure? any Of a tighter solve.

---@class polydde.Search
---@field model polydde.Model
---@field accuracy number
---@field start number
---@field finish number
---@field best polydde.Trial The one whose solution is returned.
---@field may_miss_pulses? boolean
---@field solves integer
---@field seconds number
---@field unrelated_after number[] For each pair of trials that lost each other, how soon.
local Search = {}
Search.__index = Search

---@param a polydde.Trial
---@param b polydde.Trial
---@return boolean
local function steps_differ(a, b)
  return math.max(a.steps, b.steps) >= DISTINCT_STEPS * math.min(a.steps, b.steps)
end

---Solves with another rtol and the automatic atol, which scales with it and hides no state.
---@param reference polydde.Trial
---@param rtol number
---@param changes polydde.SolveOptions
---@param overrun number
---@return polydde.Trial
function Search:try(reference, rtol, changes, overrun)
  local settings = options.copy(reference.settings)
  settings.rtol, settings.atol = rtol, nil
  for name, value in pairs(changes) do
    settings[name] = value
  end
  if not settings.max_steps and not reference.abandoned then
    local factor = rtol < reference.settings.rtol and STALLED_TIGHTER or STALLED_LOOSER
    settings.max_steps = factor * reference.steps + SPARE_STEPS
  end
  local trial = Trial.attempt(self.model, settings, self.accuracy, reference, overrun)
  trial.settings.max_steps = reference.settings.max_steps
  self.solves, self.seconds = self.solves + 1, self.seconds + trial.seconds
  table.insert(self.unrelated_after, trial.unrelated_at and trial.unrelated_at - self.start or 0)
  return trial
end

---A trial that only measures the best one. It keeps no output, and ends once the two are unrelated.
---@param rtol number
---@param changes polydde.SolveOptions
---@return polydde.Trial
function Search:measure(rtol, changes)
  changes.at, changes.keep_delays = 1, false
  local trial = self:try(self.best, rtol, changes, 1)
  trial:release()
  return trial
end

---@param trial polydde.Trial
---@param reference polydde.Trial
---@return boolean
function Search:agrees(trial, reference)
  return trial.complete and reference.complete and trial.difference <= self.accuracy
end

---@param trial polydde.Trial
---@param reference polydde.Trial
---@param cause? string In case they do not agree.
---@return polydde.Estimate
function Search:estimate(trial, reference, cause)
  if self:agrees(trial, reference) then
    return { error = trial.difference, reliable_until = self.best.last }
  end
  -- A trial that failed may have gone wrong before that, so its difference proves nothing.
  local is_known = trial.difference > self.accuracy and not trial.failure
  return {
    error = is_known and trial.difference or math.huge,
    reliable_until = math.min(trial.agrees_until, self.best.last),
    state = trial.state,
    scale = trial.scale,
    cause = trial.failure and "failure" or cause,
    failure = trial.failure,
  }
end

---@param trial polydde.Trial
---@return number # A max_step under which a solve must take other steps than this one.
function Search:shorter_step(trial)
  local mean = (trial.last - self.start) / math.max(trial.steps, 1)
  if self.may_miss_pulses then
    mean = math.min(mean, (trial.last - self.start) / PULSE_STEPS)
  end
  return mean > 0 and math.min(trial.settings.max_step or math.huge, mean / DISTINCT_STEPS ^ 2)
    or trial.settings.max_step
end

---Whether the last three pairs lost each other as runs of a chaotic model do, and too early for any
---tolerance to help.
---@return boolean
function Search:is_chaotic()
  local after = self.unrelated_after
  for i = #after - 1, #after do
    if i < 2 or not (after[i] > after[i - 1] and after[i] < CHAOTIC_GROWTH * after[i - 1]) then
      return false
    end
  end
  return CHAOTIC_REACH * after[#after] < self.finish - self.start
end

---Tightens until two solves agree. Each goes on only as far as the next could stay related to it,
---so a chaotic model is solved to the finish just once.
---@param steps_alike boolean
---@return polydde.Estimate
function Search:tighten(steps_alike)
  local reference, estimate = self.best, nil
  repeat
    local rtol = math.max(reference.settings.rtol / RATIO, LEAST_RTOL)
    local changes = { max_step = steps_alike and self:shorter_step(reference) or nil }
    local trial = self:try(reference, rtol, changes, CHAOTIC_GROWTH)
    local measures_best = reference == self.best
    if trial.complete then
      self.best:release()
      self.best = trial
    end
    if measures_best or trial.complete then
      estimate = self:estimate(trial, reference, "rounding")
    end
    reference:release(self.best.solution)
    steps_alike = trial.complete and reference.complete and not steps_differ(trial, reference)
    reference = trial
    if estimate.cause and self:is_chaotic() then
      estimate.cause = "chaos"
    end
    local is_settled = estimate.cause ~= "rounding" and not (steps_alike and not changes.max_step)
  until is_settled or trial.failure or rtol < LEAST_RATIO * LEAST_RTOL
  reference:release(self.best.solution)
  return estimate
end

---The first solve may have failed through its own error, as when that took a state below 0.
function Search:retry()
  local failed = self.best
  local rtol = failed.settings.rtol / RATIO ^ 2
  local due_to_error = require("polydde.solve.causes").may_be_due_to_error
  if not (failed.solution and due_to_error[failed.failure.code] and rtol >= LEAST_RTOL) then
    return
  end
  local trial = self:try(failed, rtol, {}, math.huge)
  self.best, self.unrelated_after = trial.complete and trial or failed, {}
  local other = trial.complete and failed or trial
  other:release()
end

---@param keep boolean Whether the first solve is returned, whatever its error.
---@return polydde.Estimate
function Search:run(keep)
  local first, rtol = self.best, self.best.settings.rtol
  local tighter = math.max(rtol / RATIO, LEAST_RTOL)
  if first.settings.method == "quadrature" then -- No tolerance reduces the error of its nodes.
    return self:estimate(self:measure(tighter, { method = "auto" }), first, "quadrature")
  end
  -- The cheap way: if a looser solve agrees with the first, the first is right.
  local looser = rtol * RATIO <= GREATEST_RTOL and self:measure(rtol * RATIO, {})
  local looser_agrees = looser
    and looser.complete
    and LOOSER_MARGIN * looser.difference <= self.accuracy
  local steps_alike = looser and looser.complete and not steps_differ(looser, first)
  local is_small = #self.model.states <= MOST_PULSE_STATES
  self.may_miss_pulses = first.solution.stats.unseen_switches and is_small
  steps_alike = steps_alike or self.may_miss_pulses
  if looser_agrees and not steps_alike then
    return self:estimate(looser, first)
  end
  local can_tighten = rtol >= LEAST_RATIO * LEAST_RTOL
  if keep or looser_agrees or not can_tighten then
    local max_step = (steps_alike or not can_tighten) and self:shorter_step(first) or nil
    local trial = self:measure(tighter, { max_step = max_step })
    if keep or not can_tighten or self:agrees(trial, first) then
      return self:estimate(trial, first, keep and "kept" or "rounding")
    end
  end
  return self:tighten(steps_alike)
end

---@param plan polydde.Plan For the first solve.
---@param bound number
---@param keep boolean
---@return polydde.Solution
local function solve(plan, bound, keep)
  local first = Trial.run(plan, bound)
  local search = setmetatable({
    model = plan.instance.model,
    accuracy = bound,
    start = plan.start,
    finish = plan.finish,
    best = first,
    solves = 1,
    seconds = first.seconds,
    unrelated_after = {},
  }, Search)
  if first.failure and not keep then
    search:retry()
  end
  if search.best.failure then
    first:release(first.solution)
    error(first.failure, 0)
  end
  local estimate = search:run(keep)
  local solution = search.best.solution
  search.best:release(solution)
  local stats = solution.stats
  -- Two solves can agree exactly, as on a polynomial, but rounding is always there.
  stats.error, stats.reliable_until = math.max(estimate.error, 2 ^ -52), estimate.reliable_until
  stats.solves, stats.seconds = search.solves, search.seconds
  if estimate.cause then
    local messages = require "polydde.solve.messages"
    table.insert(
      solution.warnings,
      messages.inaccuracy(Solution.plan_of(solution), bound, estimate)
    )
  end
  return solution
end

---Solves to `settings.accuracy`, or warns.
---@param model polydde.Model
---@param settings polydde.SolveOptions Merged with the model's.
---@return polydde.Solution
function accuracy.meet(model, settings)
  settings.rtol = math.max(math.min(settings.rtol, FIRST_RTOL * settings.accuracy), LEAST_RTOL)
  return solve(Plan.for_solve(model, settings), settings.accuracy, false)
end

---The check that nobody asked for. A model with a side effect is solved once.
---@param model polydde.Model
---@param settings polydde.SolveOptions Merged with the model's.
---@param bound number
---@param keep boolean Whether the tolerances were chosen by the user, and must stay.
---@return polydde.Solution
---@return string? side_effect Why it was not checked.
function accuracy.check(model, settings, bound, keep)
  local plan = Plan.for_solve(model, settings)
  local side_effect = require "polydde.solve.side_effect"(plan)
  if not side_effect then
    return solve(plan, bound, keep)
  end
  local solution, failure = require "polydde.solve.once"(plan)
  if failure then
    error(failure, 0)
  end
  return solution, side_effect
end

return accuracy
