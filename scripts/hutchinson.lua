-- Logistic growth with a lag, whose equilibrium starts to oscillate at rate * lag = pi / 2.
-- Try: polydde stability hutchinson.lua --set lag=1.5 --plot roots.svg
local polydde = require "polydde"

return polydde.model {
  name = "Hutchinson's equation",
  states = { "N" },
  params = { rate = 1, capacity = 100, lag = 2 },
  history = { N = 10 },
  delays = function(p)
    return { crowding = { of = "N", lag = p.lag } }
  end,
  rhs = function(_, y, z, p)
    return p.rate * y.N * (1 - z.crowding / p.capacity)
  end,
  tspan = { 0, 100 },
}
