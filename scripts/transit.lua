-- Transit absorption of an oral dose, through any number of compartments, whole or not.
-- The dose passes n + 1 compartments in a mean time mtt. The first is a state, and a gamma kernel
-- of shape n stands for the rest. Amounts are in mg and times in hours.
local polydde = require "polydde"

return polydde.model {
  name = "Transit absorption",
  states = { "swallowed", "depot", "blood" },
  params = { dose = 100, n = 4.6, mtt = 2, absorption = 1.1, elimination = 0.15 },
  history = { swallowed = 0, depot = 0, blood = 0 },
  initial = function(p)
    return { swallowed = p.dose }
  end,
  delays = function(p)
    local passage = polydde.kernel.gamma { shape = p.n, rate = (p.n + 1) / p.mtt }
    return { arriving = { of = "swallowed", kernel = passage } }
  end,
  rhs = function(_, y, z, p)
    local rate, absorbed = (p.n + 1) / p.mtt, p.absorption * y.depot
    return -rate * y.swallowed, rate * z.arriving - absorbed, absorbed - p.elimination * y.blood
  end,
  tspan = { 0, 24 },
}
