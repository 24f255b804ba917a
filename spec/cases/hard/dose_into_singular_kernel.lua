-- A large dose reaches the infinite end of a shifted gamma, under a stiff state. Values: SciPy's
-- quad.
local polydde = require "polydde"

return polydde.model {
  states = { "d", "f" },
  history = { d = 0, f = 0 },
  delays = {
    past = { of = "d", kernel = polydde.kernel.gamma { shape = 0.3, mean = 1, shift = 0.5 } },
  },
  rhs = function(_, y, z)
    return -y.d, 1e4 * (z.past - y.f)
  end,
  events = { {
    at = 300,
    apply = function(_, y)
      y.d = y.d + 1e6
    end,
  } },
  tspan = { 0, 305 },
  options = { rtol = 1e-10 },
}
