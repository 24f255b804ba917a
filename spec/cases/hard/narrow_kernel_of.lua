-- A narrow kernel over an `of` function: some 50 steps should do. Values: SciPy, with the mean lag.
local polydde = require "polydde"

return polydde.model {
  states = { "x" },
  history = { x = 0.5 },
  delays = {
    past = {
      of = function(_, y)
        return y.x
      end,
      kernel = polydde.kernel.uniform { min = 1, max = 1 + 1e-5 },
    },
  },
  rhs = function(_, y, z)
    return y.x * (1 - z.past)
  end,
  tspan = { 0, 20 },
}
