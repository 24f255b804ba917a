-- The Mackey-Glass equation for blood cells: one constant lag, chaotic from about tau = 17.
local polydde = require "polydde"

return polydde.model {
  name = "Mackey-Glass",
  states = { "x" },
  params = { production = 0.2, decay = 0.1, steepness = 10, tau = 17 },
  history = { x = 1.2 },
  delays = function(p)
    return { past = { of = "x", lag = p.tau } }
  end,
  rhs = function(_, y, z, p)
    return p.production * z.past / (1 + z.past ^ p.steepness) - p.decay * y.x
  end,
  tspan = { 0, 500 },
}
