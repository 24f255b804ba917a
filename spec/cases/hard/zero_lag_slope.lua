-- One state reads the present slope of another. Values: x = exp(-t), v = (x - 1) / 2.
local polydde = require "polydde"

return polydde.model {
  states = { "x", "v" },
  history = { x = 1, v = 0 },
  delays = { slope = { of = "x", lag = 0, derivative = true } },
  rhs = function(_, y, z)
    return -y.x, 0.5 * z.slope
  end,
  tspan = { 0, 2 },
}
