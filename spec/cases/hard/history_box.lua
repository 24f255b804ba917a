-- Two undeclared jumps in the history, under a kernel. Values: closed form.
local polydde = require "polydde"

return polydde.model {
  states = { "u", "total" },
  history = function(t)
    return (t > -1.78 and t < -1.12) and 1 or 0, 0
  end,
  delays = { past = { of = "u", kernel = polydde.kernel.uniform { min = 0.5, max = 3.5 } } },
  rhs = function(_, _, z)
    return 0, z.past
  end,
  tspan = { 0, 20 },
}
