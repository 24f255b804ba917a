-- The SIR model by the equivalent system: populations, additional functions, and a single delay.
local epidemic = require "common.epidemic"
local report = require "common.report"

local PUBLISHED_STEPS = { i = 610, ii = 1058 }
local POINTS = 400

---@param solution polydde.Solution
---@param title string
---@return polydde.Panel
local function populations(solution, title)
  local columns, series = solution:sample(POINTS), {}
  for i, name in ipairs(epidemic.model.states) do
    series[i] = { x = columns.t, y = columns[name], label = name }
  end
  return { title = title, xlabel = "t", ylabel = "fraction", series = series }
end

---The x_i of the system in time scaled by b, which keeps all five on one axis.
---@param solution polydde.Solution
---@param title string
---@return polydde.Panel
local function additional_functions(solution, title)
  local times, series = solution:sample(POINTS).t, {}
  for row, t in ipairs(times) do
    for i, moment in ipairs(solution:moments("waned", t)) do
      series[i] = series[i] or { x = times, y = {}, label = "x" .. i - 1 }
      series[i].y[row] = moment / solution.params.b ^ i
    end
  end
  return { title = title, xlabel = "t", ylabel = "x_i / b^(i+1)", series = series }
end

local rows, panels, single_panels = {}, {}, {}
for i, case in ipairs(epidemic.cases) do
  local solution = epidemic.as_published(case, { method = "equivalent" })
  local single = epidemic.as_published(case, { method = "quadrature", nodes = 1 })
  local reference = epidemic.reference(case)
  local title = "Case " .. case.name
  rows[i] = {
    case.name,
    PUBLISHED_STEPS[case.name],
    solution.stats.steps,
    solution(1000).S,
    reference(1000).S,
    single(1000).S,
  }
  panels[#panels + 1] = populations(solution, title .. ": populations")
  panels[#panels + 1] = additional_functions(solution, title .. ": additional functions")
  local mean = (case.params.a + case.params.b) / 2
  single_panels[i] = populations(single, ("%s with one lag of %g"):format(title, mean))
end

report.table("The equivalent system with bs23, rtol 1e-6 and atol 1e-8", {
  { "case", "%s" },
  { "published steps", "%d" },
  { "steps", "%d" },
  { "S(1000)", "%.7f" },
  { "true S(1000)", "%.7f" },
  { "S(1000), one lag", "%.7f" },
}, rows)
report.figure("sir", { panels = panels, columns = 2 })
report.figure("single-delay", { panels = single_panels, columns = 2 })
