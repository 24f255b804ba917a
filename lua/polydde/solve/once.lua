-- One integration of a plan, as a solution or a failure.
local Solution = require "polydde.solution"
local kernel_warnings = require("polydde.kernel.object").warnings
local native = require "polydde.native.solve"
local series_object = require "polydde.series.object"

---@class polydde.Tracing What bindings/solve_module.c needs to compare two runs.
---@field trace userdata An empty one, for this run.
---@field reference? userdata That of an earlier run.
---@field overrun? number See pdd_trace_run.
---@field difference number It sets the rest, as in pdd_comparison.
---@field state? integer
---@field scale number
---@field agrees_until number
---@field unrelated_at? number
---@field abandoned boolean

local LATE_SERIES = "a series was made during the solve, too late for the steps to end on its"
  .. " knots, so a narrow pulse may have been missed. Make it before the solve."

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
---@param warnings table[] As the bindings give them. They become sentences.
---@return integer[]? hidden The states that an absolute tolerance hid.
local function word_warnings(plan, warnings)
  local hidden
  for i = 1, #warnings do
    if warnings[i].kind == "atol" then
      hidden = hidden or {}
      hidden[#hidden + 1] = warnings[i].state
    end
    warnings[i] = require("polydde.solve.messages").warning(plan, warnings[i])
  end
  for _, series in ipairs(plan.series) do
    table.move(series.warnings, 1, #series.warnings, #warnings + 1, warnings)
  end
  add_kernel_warnings(plan.delays.entries, warnings)
  return hidden
end

---@param plan polydde.Plan
---@param tracing? polydde.Tracing
---@return polydde.Solution? solution Nothing if the integration could not begin.
---@return polydde.Failure|string? failure
---@return integer[]? hidden The states that an absolute tolerance hid.
return function(plan, tracing)
  local made_before, model = series_object.made, plan.instance.model
  local fault, run, reached, stats, firings, warnings = native.solve(plan, tracing)
  local solution, hidden
  if run then
    stats.not_compiled = plan:refusal()
    stats.compiled = not stats.not_compiled
    for i = 1, #firings do
      firings[i].name = model.events[firings[i].name].name or firings[i].name
    end
    solution = Solution.new(run, plan, {
      model = model,
      params = plan.instance.p,
      tspan = { plan.start, reached },
      at = plan.at_given,
      stats = stats,
      events = firings,
      warnings = warnings,
    })
    if stats.peaks and model.checked.outputs and not fault then
      require "polydde.solve.hidden_outputs"(solution, stats.peaks, warnings)
    end
    stats.peaks = nil
    if warnings[1] or plan.series[1] or next(kernel_warnings) then
      hidden = word_warnings(plan, warnings)
    end
    warnings[#warnings + 1] = series_object.made > made_before and LATE_SERIES or nil
  end
  return solution,
    fault and require("polydde.solve.messages").failure(plan, fault, solution),
    hidden
end
