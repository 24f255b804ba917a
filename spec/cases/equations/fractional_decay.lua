-- Caputo relaxation. Values: the Mittag-Leffler function.
local polydde = require "polydde"

return polydde.model {
  states = { "x" },
  order = { x = 0.6 },
  history = { x = 1 },
  rhs = function(_, y)
    return -y.x
  end,
  tspan = { 0, 30 },
}
