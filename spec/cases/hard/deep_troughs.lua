-- Hutchinson's equation, falling to 1e-13 between peaks. Values: SciPy's DOP853 on log u.
local polydde = require "polydde"

return polydde.model {
  states = { "u" },
  history = { u = 0.5 },
  delays = { a = { of = "u", lag = 1 } },
  rhs = function(_, y, z)
    return 3.6 * y.u * (1 - z.a)
  end,
  tspan = { 0, 100 },
}
