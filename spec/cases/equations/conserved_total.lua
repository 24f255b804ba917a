-- R is found from a constraint, and its history is not consistent at the start. Values: SciPy.
local polydde = require "polydde"

return polydde.model {
  states = { "S", "I", "R" },
  algebraic = { "R" },
  history = { S = 1, I = 0, R = 0.3 },
  initial = { S = 0.99, I = 0.01 },
  delays = { over = {
    of = function(_, y)
      return y.S * y.I / 2
    end,
    lag = 4,
  } },
  rhs = function(_, y, z)
    return -y.S * y.I / 2, y.S * y.I / 2 - z.over, y.S + y.I + y.R - 1
  end,
  tspan = { 0, 40 },
}
