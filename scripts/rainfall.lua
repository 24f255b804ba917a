-- A river fed by rain after a delay: synthetic series as a forcing and as a history.
local polydde = require "polydde"

-- polydde.series "rain.csv" would read the same columns from a file.
local rain = polydde.series({
  t = { 0, 2, 3, 4, 5, 9, 10, 12, 13, 30 },
  rate = { 0, 0, 12, 20, 0, 0, 6, 8, 0, 0 },
}, { interpolation = "cubic" })
local before = polydde.series { t = { -4, -2, 0 }, soil = { 9, 5, 3 }, river = { 4, 4, 3 } }

return polydde.model {
  name = "Rainfall and run-off",
  states = { "soil", "river" },
  params = { seepage = 0.4, outflow = 0.9 },
  history = before,
  delays = {
    arrived = { of = "soil", kernel = polydde.kernel.triangular { min = 0.5, mode = 1, max = 4 } },
  },
  rhs = function(t, y, z, p)
    return rain(t).rate - p.seepage * y.soil, p.seepage * z.arrived - p.outflow * y.river
  end,
  tspan = { 0, 30 },
}
