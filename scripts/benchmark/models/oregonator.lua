-- The Oregonator with a delay: a stiff chemical oscillator.
local polydde = require "polydde"

return polydde.model {
  states = { "u", "v" },
  history = { u = 1e-10, v = 1e-5 },
  delays = { past = { of = "v", lag = 0.15 } },
  rhs = function(_, y, z)
    local c = 1.6e9 * y.u * z.past
    return 0.0804 * y.v - c + 480 * y.u - 8e7 * y.u * y.u, -0.0804 * y.v - c + 480 * y.u
  end,
  tspan = { 0, 100.5 },
}
