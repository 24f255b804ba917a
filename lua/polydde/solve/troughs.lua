-- The automatic atol stops following a state far below its peak, so that a decay stays cheap. If
-- the state then grows again, the model is solved once more with no atol for that state.
local Plan = require "polydde.solve.plan"
local Solution = require "polydde.solution"
local once = require "polydde.solve.once"
local options = require "polydde.options"
local side_effect = require "polydde.solve.side_effect"

local MOST_SOLVES = 3 -- Each finds some of the hidden states, and all of them get the remedy.

---@param plan polydde.Plan Of the solve that has been done; the next three are its results.
---@param solution? polydde.Solution
---@param failure? polydde.Failure|string
---@param hidden? integer[]
---@param solve? fun(plan: polydde.Plan): polydde.Solution?, any, integer[]? In place of `once`.
---@return polydde.Solution?
---@return polydde.Failure|string?
return function(plan, solution, failure, hidden, solve)
  if plan.options.atol or failure and failure.code == "cancelled" or side_effect(plan) then
    return solution, failure
  end
  for _ = 1, MOST_SOLVES do
    local settings = options.copy(plan.options)
    settings.without_atol = table.move(hidden, 1, #hidden, 1, {})
    for _, state in ipairs(plan.options.without_atol or {}) do
      table.insert(settings.without_atol, state)
    end
    plan = Plan.for_solve(plan.instance.model, settings)
    local again, again_failure, again_hidden = (solve or once)(plan)
    if again_failure and not failure and again_failure.code ~= "cancelled" then
      break -- The earlier answer stands, with its warning.
    end
    Solution.close(solution)
    solution, failure, hidden = again, again_failure, again_hidden
    if not hidden or failure then
      break
    end
  end
  return solution, failure
end
