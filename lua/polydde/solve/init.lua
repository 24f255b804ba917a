-- model:solve, from the options to a solution or a failure.
local Plan = require "polydde.solve.plan"
local Solution = require "polydde.solution"
local kernel_warnings = require("polydde.kernel.object").warnings
local native = require "polydde.native.solve"
local options = require "polydde.options"
local series_object = require "polydde.series.object"

---@param plan polydde.Plan
---@param firings table[] As the bindings give them.
---@return { t: number, name: string|integer }[]
local function named_events(plan, firings)
  for _, firing in ipairs(firings) do
    firing.name = plan.instance.model.events[firing.name].name or firing.name
  end
  return firings
end

---Adds what was set aside in reading the kernels' files, once for each kernel.
---@param delays polydde.FlatDelay[]
---@param warnings string[]
local function add_kernel_warnings(delays, warnings)
  local seen = {}
  for _, delay in ipairs(delays) do
    local noted = kernel_warnings[delay.kernel]
    if noted and not seen[noted] then
      seen[noted] = true
      table.move(noted, 1, #noted, #warnings + 1, warnings)
    end
  end
end

---@param plan polydde.Plan
---@param warnings table[] As the bindings give them.
---@return string[]
local function worded_warnings(plan, warnings)
  for i, warning in ipairs(warnings) do
    warnings[i] = require("polydde.solve.messages").warning(plan, warning)
  end
  for _, series in ipairs(plan.series) do
    table.move(series.warnings, 1, #series.warnings, #warnings + 1, warnings)
  end
  if next(kernel_warnings) then
    add_kernel_warnings(plan.delays.entries, warnings)
  end
  return warnings
end

local LATE_SERIES = "a series was made during the solve, too late for the steps to end on its"
  .. " knots, so a narrow pulse may have been missed. Make it before the solve."

---@param model polydde.Model
---@param given? polydde.SolveOptions
---@return polydde.Solution
return function(model, given)
  local plan = Plan.new(model, options.merge(given, "solve", model.options))
  local made_before = series_object.made
  local fault, run, reached, stats, firings, warnings = native.solve(plan)
  local solution
  if run then
    stats.not_compiled = plan:refusal()
    stats.compiled = not stats.not_compiled
    solution = Solution.new(run, plan, {
      model = model,
      params = plan.instance.p,
      tspan = { plan.start, reached },
      at = plan.at_given,
      stats = stats,
      events = named_events(plan, firings),
      warnings = worded_warnings(plan, warnings),
    })
    warnings[#warnings + 1] = series_object.made > made_before and LATE_SERIES or nil
  end
  if fault then
    error(require("polydde.solve.messages").failure(plan, fault, solution), 0)
  end
  return solution
end
