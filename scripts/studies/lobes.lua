-- The stability lobes of turning: a tool that cuts the surface which it left one revolution ago.
-- Time is in units of the tool's natural frequency.
-- Usage: polydde run scripts/studies/lobes.lua [-- PICTURE]
local polydde = require "polydde"

local turning = polydde.model {
  name = "Chatter in turning",
  states = { "x", "v" },
  params = { speed = 1, depth = 0.01, damping = 0.02 },
  history = { x = 0.1, v = 0 },
  delays = function(p)
    return { surface = { of = "x", lag = 2 * math.pi / p.speed } }
  end,
  rhs = function(_, y, z, p)
    return y.v, p.depth * (z.surface - y.x) - 2 * p.damping * y.v - y.x
  end,
  tspan = { 0, 100 },
}

local chart = polydde.chart(turning, {
  vary = { speed = { 0.15, 1.6 }, depth = { 0, 0.4 } },
  axes = { "speed", "depth" },
})
print(("%d lobes; %.1f%% of the chart is stable"):format(#chart.curves, 100 * chart.stable_share))
chart:plot(... or "chart.png")
