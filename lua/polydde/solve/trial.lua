-- One of the solves by which the error of a run is estimated.
local Plan = require "polydde.solve.plan"
local Solution = require "polydde.solution"
local native = require "polydde.native.solve"
local once = require "polydde.solve.once"

---@class polydde.Trial
---@field settings polydde.SolveOptions
---@field solution? polydde.Solution
---@field failure? any What a plain solve would have raised.
---@field trace? userdata
---@field complete boolean It reached the finish, or an event that stops the run.
---@field steps integer
---@field seconds number
---@field last number The time reached.
---@field difference number The rest compares it with its reference, as in pdd_comparison.
---@field state? integer
---@field scale number
---@field agrees_until number
---@field unrelated_at? number
local Trial = {}
Trial.__index = Trial

---A stop event may end two runs at different times, which no point of a trace shows.
---@param reference polydde.Trial
---@param start number
function Trial:compare_ends(reference, start)
  local first, last = math.min(self.last, reference.last), math.max(self.last, reference.last)
  local gap = first < last and (last - first) / (last - start) or 0
  if gap > self.difference then
    self.difference, self.state = gap, nil
  end
end

---@param plan polydde.Plan
---@param accuracy number
---@param reference? polydde.Trial
---@param overrun? number See pdd_trace_run.
---@return polydde.Trial
function Trial.run(plan, accuracy, reference, overrun)
  local tracings, seconds = {}, 0
  ---@param of polydde.Plan
  local function solve(of)
    local trace = native.trace(of.state_count, of.start, accuracy)
    local tracing = { trace = trace, reference = reference and reference.trace, overrun = overrun }
    local solution, failure, hidden = once(of, tracing)
    if solution then
      tracings[solution], seconds = tracing, seconds + solution.stats.seconds
    end
    return solution, failure, hidden
  end
  local solution, failure, hidden = solve(plan)
  if hidden then
    solution, failure = require "polydde.solve.troughs"(plan, solution, failure, hidden, solve)
  end
  local self = setmetatable(tracings[solution] or { difference = 0 }, Trial)
  self.settings = solution and Solution.plan_of(solution).options or plan.options
  self.solution, self.failure, self.seconds = solution, failure, seconds
  self.steps = solution and solution.stats.steps or 0
  self.last = solution and solution.tspan[2] or plan.start
  self.agrees_until = self.agrees_until or plan.start
  self.complete = not (failure or self.abandoned)
  if reference and reference.complete and self.complete then
    self:compare_ends(reference, plan.start)
  end
  return self
end

---As `run`, for a model that has been solved before. An error in one of its functions then comes
---from the other tolerance, and so is a failure of this trial alone.
---@param model polydde.Model
---@param settings polydde.SolveOptions
---@param accuracy number
---@param reference polydde.Trial
---@param overrun number
---@return polydde.Trial
function Trial.attempt(model, settings, accuracy, reference, overrun)
  local plan = Plan.for_solve(model, settings)
  local ran, self = pcall(Trial.run, plan, accuracy, reference, overrun)
  if not ran then
    self = { settings = settings, failure = self, complete = false, steps = 0, seconds = 0 }
    self.last, self.agrees_until, self.difference = plan.start, plan.start, 0
    setmetatable(self, Trial)
  end
  local failure = self.failure
  local is_cancelled = type(failure) == "table" and rawget(failure, "code") == "cancelled"
  if is_cancelled or type(failure) == "string" and failure:find "interrupted!$" then
    error(failure, 0)
  end
  return self
end

---Frees its trace, and its solution unless that is the one to keep.
---@param kept? polydde.Solution
function Trial:release(kept)
  local _ <close> = self.trace
  if self.solution and self.solution ~= kept then
    Solution.close(self.solution)
  end
end

return Trial
