-- The drift of the equivalent system over a long run of case i, beside the default method.
local epidemic = require "common.epidemic"
local report = require "common.report"

local case, TSPAN = epidemic.cases[1], { 0, 1e5 }
local WINDOWS_PER_DECADE, SAMPLES = 10, 50
local reference = epidemic.reference(case, TSPAN)

---As far as the method gets: the equivalent system may blow up.
---@param method string
---@return polydde.Solution
local function solve(method)
  local options = { method = method, integrator = "dp5", params = case.params, tspan = TSPAN }
  local solved, result = pcall(epidemic.model.solve, epidemic.model, options)
  return solved and result or type(result) == "table" and result.solution or error(result, 0)
end

---The greatest error in S over the fifth of the run that ends at t.
---@param solution polydde.Solution
---@param t number
---@return number error NaN if the run ended sooner.
local function error_before(solution, t)
  if t > solution.tspan[2] then
    return 0 / 0
  end
  local greatest = 0
  for i = 0, SAMPLES do
    local time = t * (1 - 0.2 * i / SAMPLES)
    greatest = math.max(greatest, math.abs(solution(time).S - reference(time).S))
  end
  return greatest
end

---@param value number
---@return string
local function cell(value)
  return value == value and ("%.1e"):format(value) or "failed"
end

local equivalent, auto = solve "equivalent", solve "auto"
local times, drift, errors, rows = {}, {}, {}, {}
for i = 0, 3 * WINDOWS_PER_DECADE do
  local t = 10 ^ (2 + i / WINDOWS_PER_DECADE)
  times[i + 1], drift[i + 1], errors[i + 1] = t, error_before(equivalent, t), error_before(auto, t)
  if i % (WINDOWS_PER_DECADE // 2) == 0 then
    rows[#rows + 1] = { t, cell(drift[i + 1]), cell(errors[i + 1]) }
  end
end

local columns = { { "t", "%.0f" }, { "equivalent", "%s" }, { "auto", "%s" } }
report.table("The error in S, in case i, with dp5 and rtol 1e-6", columns, rows)
for _, warning in ipairs(equivalent.warnings) do
  print("The equivalent run warned: " .. warning)
end
report.figure("instability", {
  title = "Case i over a long run",
  xlabel = "t",
  ylabel = "error in S",
  logx = true,
  logy = true,
  series = {
    { x = times, y = drift, label = "equivalent" },
    { x = times, y = errors, label = "auto" },
  },
})
