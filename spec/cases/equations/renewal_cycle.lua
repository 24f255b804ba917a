-- A renewal equation of Breda et al., started on its exact sinusoid.
local polydde = require "polydde"

return polydde.model {
  states = { "x" },
  algebraic = { "x" },
  history = function(t)
    return 0.6963495408493621 + 0.27334766359310325 * math.sin(math.pi * t / 2)
  end,
  delays = {
    births = {
      of = function(_, y)
        return y.x * (1 - y.x)
      end,
      kernel = polydde.kernel.uniform { min = 1, max = 3 },
    },
  },
  rhs = function(_, y, z)
    return 4 * z.births - y.x
  end,
  tspan = { 0, 100 },
}
