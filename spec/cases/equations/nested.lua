-- A lag that reads a delayed value: x' = x(t - x(t - t^2)). Values: closed form.
local polydde = require "polydde"

return polydde.model {
  states = { "x" },
  history = function(t)
    return t * t
  end,
  delays = {
    inner = {
      of = "x",
      lag = function(t)
        return t * t
      end,
    },
    outer = {
      of = "x",
      lag = function(_, _, _, z)
        return z.inner
      end,
    },
  },
  rhs = function(_, _, z)
    return z.outer
  end,
  tspan = { 0, 5 },
}
