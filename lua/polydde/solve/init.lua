-- model:solve, from the options to a solution or a failure.
local Plan = require "polydde.solve.plan"
local once = require "polydde.solve.once"

local solve = {}

---@param model polydde.Model
---@param merged polydde.SolveOptions Checked, and merged with the model's.
---@return polydde.Solution
function solve.with(model, merged)
  if merged.accuracy then
    return require("polydde.solve.accuracy").meet(model, merged)
  end
  local plan = Plan.for_solve(model, merged)
  local solution, failure, hidden = once(plan)
  if hidden then
    solution, failure = require "polydde.solve.troughs"(plan, solution, failure, hidden)
  end
  if failure then
    error(failure, 0)
  end
  return solution
end

return solve
