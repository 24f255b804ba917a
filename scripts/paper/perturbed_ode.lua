-- The singularly perturbed boundary value problem without a delay, by shooting.
local perturbed = require "common.perturbed"
local report = require "common.report"

local PUBLISHED_SLOPES = { 15.9, 162.9, 1631.9, 16323.2, 163238.2, 1632457.9 }
local PUBLISHED_STEPS = { 115, 157, 197, 231, 265, 298 }

---From u = c + d exp(-t / eps) + exp(-t) / (1 - eps).
---@param eps number
---@return number
local function exact_slope(eps)
  local rise = 1 + (1 - math.exp(-1)) / (1 - eps)
  return rise / (eps * (1 - math.exp(-1 / eps))) - 1 / (1 - eps)
end

-- Even in log t, where every boundary layer shows.
local times = {}
for i = 0, 320 do
  times[i + 1] = 10 ^ (i / 40 - 8)
end

local rows, series = {}, {}
for i, eps in ipairs(perturbed.eps) do
  local shot = perturbed.shoot_ode(eps, "brent")
  rows[i] = {
    eps,
    PUBLISHED_SLOPES[i],
    shot.value,
    exact_slope(eps),
    PUBLISHED_STEPS[i],
    shot.solution.stats.steps,
  }
  series[i] = { x = times, y = shot.solution:sample(times).u, label = ("eps = %.0e"):format(eps) }
end

report.table("eps u'' + u' = -exp(-t), with u(0) = 0 and u(1) = 1", {
  { "eps", "%.0e" },
  { "published u'(0)", "%.1f" },
  { "u'(0)", "%.10g" },
  { "closed form", "%.10g" },
  { "published steps (rtol 1e-4)", "%d" },
  { "steps (rtol 1e-11)", "%d" },
}, rows)
report.figure("perturbed-ode", {
  title = "The boundary layer without a delay",
  xlabel = "t",
  ylabel = "u",
  logx = true,
  series = series,
})
