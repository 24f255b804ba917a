-- Volterra's population, poisoned by all the waste that it has made since the start.
-- kappa u' = u (1 - u - integral of u from 0 to t). The history of 0 starts the integral at 0.
local polydde = require "polydde"

return polydde.model {
  name = "Volterra's population model",
  states = { "u" },
  params = { kappa = 0.1, start = 0.1, memory = 1000 }, -- Keep the memory longer than the run.
  history = { u = 0 },
  initial = function(p)
    return { u = p.start }
  end,
  delays = function(p)
    local everything =
      polydde.kernel.polynomial { min = 0, max = p.memory, coefficients = { 1 }, normalize = false }
    return { waste = { of = "u", kernel = everything } }
  end,
  rhs = function(_, y, z, p)
    return y.u * (1 - y.u - z.waste) / p.kappa
  end,
  tspan = { 0, 5 },
}
