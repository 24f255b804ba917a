-- How long does a drug take to reach the blood? Fits a gamma kernel to synthetic concentrations.
-- Usage: polydde run scripts/fitting/absorption.lua [-- PICTURE]
local polydde = require "polydde"

local truth = { mean = 3, sd = 1.2, clearance = 0.3 }
local NOISE, VOLUME = 0.05, 20

local model = polydde.model {
  name = "Absorption, fitted to synthetic data",
  states = { "gut", "blood" },
  params = truth,
  history = { gut = 0, blood = 0 },
  initial = { gut = 100 },
  delays = function(p)
    return { transit = { of = "gut", kernel = polydde.kernel.gamma { mean = p.mean, sd = p.sd } } }
  end,
  rhs = function(_, y, z, p)
    return -2 * y.gut, 2 * z.transit - p.clearance * y.blood
  end,
  outputs = {
    concentration = function(_, y)
      return y.blood / VOLUME
    end,
  },
  tspan = { 0, 16 },
}

---A standard normal number, by the Box-Muller transform.
---@return number
local function normal()
  return math.sqrt(-2 * math.log(1 - math.random())) * math.cos(2 * math.pi * math.random())
end

math.randomseed(1)
local times = { 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10, 12, 14, 16 }
local measured = {}
for row, exact in ipairs(model:solve():sample(times).concentration) do
  measured[row] = exact * math.exp(NOISE * normal())
end

local fit = polydde.fit(model, {
  data = { t = times, concentration = measured },
  noise = "lognormal",
  free = {
    mean = { start = 5, min = 0.1 },
    sd = { start = 2.5, min = 0.1 },
    clearance = { start = 0.5, min = 0 },
  },
})
assert(fit.converged, table.concat(fit.warnings, "\n"))

print "parameter    true  fitted  standard error"
for _, name in ipairs { "mean", "sd", "clearance" } do
  print(("%-10s %6.3f  %6.3f  %6.3f"):format(name, truth[name], fit.params[name], fit.stderr[name]))
end
fit:posterior({ draws = 2000 }):plot(... or "absorption.svg", { noise = true })
