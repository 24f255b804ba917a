-- Mallet-Paret and Nussbaum's sawtooth. All is smooth, so the solution does not cease to exist.
-- Values: RADAR5.
local polydde = require "polydde"

return polydde.model {
  states = { "u" },
  history = { u = 0.1 },
  delays = { a = {
    of = "u",
    lag = function(_, y)
      return 1 + y.u
    end,
  } },
  rhs = function(_, y, z)
    return (-y.u - 2 * z.a) / 1e-5
  end,
  tspan = { 0, 10 },
  options = { rtol = 1e-10, atol = 1e-13 },
}
