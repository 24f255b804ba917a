-- A tiny neutral lag beside an ordinary one. Values: SciPy on 0.9 x' = -x + 0.5 x(t - 1), good to
-- 1e-8.
local polydde = require "polydde"

return polydde.model {
  states = { "x" },
  history = { x = 1 },
  delays = { slope = { of = "x", lag = 1e-8, derivative = true }, past = { of = "x", lag = 1 } },
  rhs = function(_, y, z)
    return -y.x + 0.1 * z.slope + 0.5 * z.past
  end,
  tspan = { 0, 10 },
}
