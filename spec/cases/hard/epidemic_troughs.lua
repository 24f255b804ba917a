-- Outbreaks with troughs of 1e-23 between them. Values: SciPy's DOP853 on log I.
local polydde = require "polydde"

return polydde.model {
  states = { "S", "I" },
  history = { S = 1 - 1e-4, I = 0 },
  initial = { I = 1e-4 },
  delays = { waned = { of = "I", kernel = polydde.kernel.uniform { min = 300, max = 400 } } },
  rhs = function(_, y, z)
    return -0.6 * y.S * y.I + 0.2 * z.waned, 0.6 * y.S * y.I - 0.2 * y.I
  end,
  tspan = { 0, 2000 },
}
