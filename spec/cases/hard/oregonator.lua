-- Concentrations of 1e-10 and 1e-7, with no atol given. Values: RK4 at a fixed step.
local polydde = require "polydde"

return polydde.model {
  states = 2,
  history = { 1e-10, 1e-5 },
  delays = { a = { of = 2, lag = 0.15 } },
  rhs = function(_, y, z)
    local w = 1.6e9 * y[1] * z.a
    return 0.0804 * y[2] - w + 480 * y[1] - 8e7 * y[1] ^ 2, -0.0804 * y[2] - w + 480 * y[1]
  end,
  tspan = { 0, 100.5 },
}
