-- Gauss-Jacobi rules of 1 to 8 nodes against the equivalent system, at the paper's greatest step.
local epidemic = require "common.epidemic"
local report = require "common.report"

local NODES = { 1, 2, 3, 4, 5, 6, 7, 8 }

-- By number of nodes; the equivalent system comes last.
local PUBLISHED = {
  i = {
    steps = { 6669, 6672, 6674, 6680, 6681, 6710, 6718, 6744, 6672 },
    seconds = { 0.9, 1.2, 1.4, 1.7, 2.0, 2.2, 2.5, 2.8, 1.3 },
  },
  ii = {
    steps = { 8002, 8006, 8004, 8010, 8017, 8047, 8062, 8076, 8006 },
    seconds = { 1.2, 1.5, 1.8, 2.2, 2.5, 2.9, 3.3, 3.6, 1.7 },
  },
}

local COLUMNS = {
  { "nodes", "%s" },
  { "published steps", "%d" },
  { "steps", "%d" },
  { "published seconds", "%.1f" },
  { "seconds", "%.4f" },
  { "difference in S", "%.1e" },
  { "in I", "%.1e" },
}

---@param case paper.Case
---@param nodes? integer Without it, the equivalent system.
---@return polydde.Solution
---@return number seconds The least processor time of a few solves.
local function solve(case, nodes)
  local method, solution, seconds = nodes and "quadrature" or "equivalent", nil, math.huge
  for _ = 1, 10 do
    -- Few kept times, and a collection, leave the cost of fresh memory out of the timing.
    local options = { method = method, nodes = nodes, max_step = case.max_step, at = 1000 }
    collectgarbage()
    local began = os.clock()
    solution = epidemic.as_published(case, options)
    seconds = math.min(seconds, os.clock() - began)
  end
  return solution, seconds
end

---@param case paper.Case
---@return polydde.Panel
local function compare(case)
  local equivalent, published, rows = solve(case), PUBLISHED[case.name], {}
  local in_s = { x = NODES, y = {}, label = "S", style = "linepoints" }
  local in_i = { x = NODES, y = {}, label = "I", style = "linepoints" }
  for row = 1, #NODES + 1 do
    local solution, seconds = solve(case, NODES[row])
    local s = epidemic.difference(solution, equivalent, "S")
    local i = epidemic.difference(solution, equivalent, "I")
    local stats, name = solution.stats, NODES[row] or "equivalent"
    rows[row] = { name, published.steps[row], stats.steps, published.seconds[row], seconds, s, i }
    if NODES[row] then
      in_s.y[row], in_i.y[row] = s, i
    end
  end
  report.table(
    ("Case %s, with steps of at most %g"):format(case.name, case.max_step),
    COLUMNS,
    rows
  )
  return {
    title = "Case " .. case.name,
    xlabel = "nodes",
    ylabel = "greatest difference",
    logy = true,
    series = { in_s, in_i },
  }
end

local panels = { compare(epidemic.cases[1]), compare(epidemic.cases[2]) }
report.figure("quadrature", { panels = panels, columns = 2 })
