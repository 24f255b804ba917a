-- The epidemic with waning immunity, with Caputo derivatives of a fractional order.
-- Order 1 gives the `sir` example. The rates are raised to the order, so their unit stays 1/day.
local polydde = require "polydde"
local kernel = polydde.kernel

return polydde.model {
  name = "Fractional SIR with waning immunity",
  states = { "S", "I", "R" },
  params = { order = 0.9, sigma = 0.1, theta = 0.05, a = 30, b = 150 },
  order = function(p)
    return { S = p.order, I = p.order, R = p.order }
  end,
  history = { S = 0.99, I = 0.01, R = 0 },
  delays = function(p)
    return { waned = { of = "I", kernel = kernel.beta { min = p.a, max = p.b, p = 2, q = 2 } } }
  end,
  rhs = function(_, y, z, p)
    local infection, theta = p.sigma ^ p.order * y.S * y.I, p.theta ^ p.order
    return theta * z.waned - infection, infection - theta * y.I, theta * (y.I - z.waned)
  end,
  tspan = { 0, 1000 },
}
