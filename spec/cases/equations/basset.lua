-- Basset's equation: a kernel over a derivative. Values: Talbot's inversion.
local polydde = require "polydde"

return polydde.model {
  states = { "u" },
  history = { u = 0 },
  delays = {
    drag = {
      of = "u",
      derivative = true,
      kernel = polydde.kernel.density {
        min = 0,
        max = 20,
        normalize = false,
        pdf = function(tau)
          return 1 / math.sqrt(math.pi * tau)
        end,
      },
    },
  },
  rhs = function(_, y, z)
    return 1 - y.u - z.drag
  end,
  tspan = { 0, 20 },
}
