-- A delayed derivative crosses an undeclared jump in the history, which adds no impulse.
-- Values: closed form.
local polydde = require "polydde"

return polydde.model {
  states = { "d", "f" },
  history = function(t)
    return t >= -0.33 and math.exp(-t - 0.33) or 0, 0
  end,
  delays = {
    slope = {
      of = "d",
      lag = function(t)
        return 1 + 0.25 * t
      end,
      derivative = true,
    },
  },
  rhs = function(_, y, z)
    return -y.d, -z.slope
  end,
  tspan = { 0, 5 },
}
