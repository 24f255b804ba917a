-- An epidemic whose immunity wanes after a beta-distributed time, from a to b days.
local polydde = require "polydde"
local kernel = polydde.kernel

return polydde.model {
  name = "SIR with waning immunity",
  states = { "S", "I", "R" },
  params = { sigma = 0.1, theta = 0.05, a = 30, b = 150 },
  history = { S = 0.99, I = 0.01, R = 0 },
  delays = function(p)
    return { waned = { of = "I", kernel = kernel.beta { min = p.a, max = p.b, p = 2, q = 2 } } }
  end,
  rhs = function(t, y, z, p)
    local infection = p.sigma * y.S * y.I
    return p.theta * z.waned - infection, infection - p.theta * y.I, p.theta * (y.I - z.waned)
  end,
  tspan = { 0, 1000 },
}
