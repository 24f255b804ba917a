-- The cost of whole bifurcation diagrams, in solves of the benchmark's Mackey-Glass equation.
local measure = require "benchmark.measure"
local polydde = require "polydde"
local problems = require "benchmark.problems"
local report = require "benchmark.report"

local BATCHES = 5

local mackey_glass = polydde.model {
  states = { "x" },
  params = { tau = 1 },
  history = { x = 0.5 },
  delays = function(p)
    return { past = { of = "x", lag = p.tau } }
  end,
  rhs = function(_, y, z)
    return 2 * z.past / (1 + z.past ^ 10) - y.x
  end,
  tspan = { 0, 200 },
}

local CASES = {
  { "Mackey-Glass, tau from 0.2 to 2", mackey_glass, { vary = { tau = { 0.2, 2 } } } },
  { "Hutchinson, lag from 1 to 3", "scripts/hutchinson.lua", { vary = { lag = { 1, 3 } } } },
  {
    "SIR, a from 30 to 240",
    "scripts/sir.lua",
    { vary = { a = { 30, 240 } }, params = { b = 250 } },
  },
}

---@param diagram polydde.Diagram
---@param kind string
---@return integer
local function count(diagram, kind)
  local total = 0
  for _, branch in ipairs(diagram.branches) do
    total = total + (branch.kind == kind and #branch or 0)
  end
  return total
end

---@return string
return function()
  local unit = problems.mackey_glass
  local trial = assert(measure.reach(unit, problems.targets[1]))
  local solve = measure.seconds(function()
    unit.model:solve(trial.options)
  end)
  local results = report.table("Diagram", "Equilibria", "Cycles", "Points", "ms", "In solves")
  for _, case in ipairs(CASES) do
    local model = type(case[2]) == "string" and dofile(case[2]) or case[2]
    local diagram = polydde.bifurcation(model, case[3])
    assert(not diagram.warnings[1], diagram.warnings[1])
    local seconds = measure.seconds(function()
      polydde.bifurcation(model, case[3])
    end, BATCHES)
    results:row(
      case[1],
      count(diagram, "equilibrium"),
      count(diagram, "cycle"),
      #diagram.points,
      report.ms(seconds),
      report.number(seconds / solve)
    )
  end
  return results:text()
end
