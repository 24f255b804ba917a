-- A renewal epidemic with a gamma-distributed generation interval.
-- New cases are i(t) = R0 S(t) * integral of g(tau) i(t - tau). By parts, that integral is one of
-- the cases so far against g', which is a difference of two gamma densities. It needs sd < mean.
local polydde = require "polydde"
local gamma = polydde.kernel.gamma

return polydde.model {
  name = "Renewal epidemic",
  states = { "cases", "ill" }, -- Shares of the population: ever infected, and not yet recovered.
  params = { R0 = 2.5, mean = 5.5, sd = 2.1, recovery = 0.2, seed = 1e-4 },
  history = { cases = 0, ill = 0 },
  initial = function(p)
    return { cases = p.seed, ill = p.seed }
  end,
  delays = function(p)
    local shape, rate = (p.mean / p.sd) ^ 2, p.mean / p.sd ^ 2
    return {
      early = { of = "cases", kernel = gamma { shape = shape - 1, rate = rate } },
      late = { of = "cases", kernel = gamma { shape = shape, rate = rate } },
    }
  end,
  rhs = function(_, y, z, p)
    local infectiousness = p.mean / p.sd ^ 2 * (z.early - z.late)
    local incidence = p.R0 * (1 - y.cases) * infectiousness
    return incidence, incidence - p.recovery * y.ill
  end,
  tspan = { 0, 120 },
}
