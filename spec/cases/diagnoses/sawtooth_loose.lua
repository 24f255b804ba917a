-- The sawtooth at a loose tolerance, which must not be slower than the default. Values: RADAR5.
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
    return (-y.u - 2 * z.a) / 1e-4
  end,
  tspan = { 0, 20 },
  options = { rtol = 1e-3, atol = 1e-6 },
}
