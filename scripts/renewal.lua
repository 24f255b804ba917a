-- A renewal epidemic with a gamma-distributed generation interval.
-- New cases are R0 S(t) times the integral of g(tau) new(t - tau): an equation with no derivative.
local polydde = require "polydde"

return polydde.model {
  name = "Renewal epidemic",
  -- Shares of the population: newly infected each day, ever infected, and not yet recovered.
  states = { "new", "cases", "ill" },
  algebraic = { "new" },
  params = { R0 = 2.5, mean = 5.5, sd = 2.1, recovery = 0.2, seed = 2e-5 },
  history = function(_, p)
    return { new = p.seed, cases = 0, ill = 0 }
  end,
  delays = function(p)
    return { force = { of = "new", kernel = polydde.kernel.gamma { mean = p.mean, sd = p.sd } } }
  end,
  rhs = function(_, y, z, p)
    return p.R0 * (1 - y.cases) * z.force - y.new, y.new, y.new - p.recovery * y.ill
  end,
  tspan = { 0, 120 },
}
