-- A sample held from the instant of each dose, where the solution has the value after it.
-- Values: w(n + 1) = w(n) / 2 + 1 and u(n + 1/2) = 3 w(n) / 4.
local polydde = require "polydde"

return polydde.model {
  states = { "u" },
  history = { u = 0 },
  events = {
    {
      at = { 1, 2, 3, 4 },
      apply = function(_, y)
        y.u = y.u + 1
      end,
    },
  },
  delays = { held = {
    of = "u",
    lag = function(t)
      return t % 1
    end,
  } },
  rhs = function(_, _, z)
    return -0.5 * z.held
  end,
  tspan = { 0, 4.5 },
}
