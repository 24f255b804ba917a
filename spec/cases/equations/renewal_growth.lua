-- Renewal with a gamma generation interval, growing at the rate of Euler and Lotka.
local polydde = require "polydde"

return polydde.model {
  states = { "new" },
  algebraic = { "new" },
  history = function(t)
    return math.exp(0.13252690951412494 * t)
  end,
  delays = { force = { of = "new", kernel = polydde.kernel.gamma { shape = 2.5, mean = 5 } } },
  rhs = function(_, y, z)
    return 1.8 * z.force - y.new
  end,
  tspan = { 0, 40 },
}
