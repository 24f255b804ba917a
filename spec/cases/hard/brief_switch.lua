-- A switch on the state that is on for 1.4% of each period. Values: each period adds 2 acos(0.999).
local polydde = require "polydde"

return polydde.model {
  states = { "x", "above" },
  history = function(t)
    return math.sin(t), 0
  end,
  delays = { past = { of = "x", lag = math.pi / 2 } },
  rhs = function(_, y, z)
    return -z.past, y.x > 0.999 and 1 or 0
  end,
  tspan = { 0, 20 * math.pi },
}
