-- A Caputo derivative with a polynomial kernel, the paper's outlook. Values: a finite series.
local polydde = require "polydde"

return polydde.model {
  states = { "x" },
  order = { x = 0.8 },
  history = { x = 1 },
  delays = { past = { of = "x", kernel = polydde.kernel.uniform { min = 1, max = 2 } } },
  rhs = function(_, _, z)
    return -0.7 * z.past
  end,
  tspan = { 0, 20 },
}
