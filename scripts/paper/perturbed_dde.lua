-- The singularly perturbed boundary value problem with a uniformly distributed delay, by shooting:
-- as the paper's table was computed, and as its equation is printed.
local perturbed = require "common.perturbed"
local report = require "common.report"

-- u'(0), u'(1) and u(1), by eps.
local PUBLISHED = {
  { "5.54", "-2.0", "1.0000" },
  { "-132.00", "-2.6e1", "1.0000" },
  { "-38.13", "4.3e3", "1.0000" },
  { "-21.37", "1.5e6", "1.0000" },
  { "-24.11", "-2.4e9", "1.0040" },
  { "-23.60", "-6.2e13", "0.9936" },
}
local DRAWN = { [1e-2] = true, [1e-6] = true }

---@param solution polydde.Solution
---@param panels polydde.Panel[]
local function add_panels(solution, panels)
  local columns, title = solution:sample(400), ("eps = %.0e"):format(solution.params.eps)
  for _, state in ipairs { { "u", "u" }, { "v", "u'" } } do
    local series = { { x = columns.t, y = columns[state[1]] } }
    panels[#panels + 1] = { title = title, xlabel = "t", ylabel = state[2], series = series }
  end
end

---@param variant "tabulated"|"printed"
---@param title string
---@param published? string[][]
local function solve_variant(variant, title, published)
  local rows, panels = {}, {}
  for i, eps in ipairs(perturbed.eps) do
    local shot = perturbed.shoot_dde(eps, perturbed.factors[variant])
    local last = shot.solution(1)
    local converged = shot.converged and "yes" or "no"
    rows[i] =
      { eps, shot.value, last.v, last.u, converged, published and table.concat(published[i], ", ") }
    if DRAWN[eps] then
      add_panels(shot.solution, panels)
    end
  end
  report.table(title, {
    { "eps", "%.0e" },
    { "u'(0)", "%.10g" },
    { "u'(1)", "%.7g" },
    { "u(1)", "%.7g" },
    { "converged", "%s" },
    published and { "published u'(0), u'(1), u(1)", "%s" },
  }, rows)
  report.figure("perturbed-dde-" .. variant, { title = title, panels = panels, columns = 2 })
end

solve_variant("tabulated", "As tabulated: the integral multiplied by b - a", PUBLISHED)
solve_variant("printed", "As printed: the integral divided by b - a")
