-- Hayashi's problem at c = 1. The lag is negative only by the solver's own error. Values: sin t.
local polydde = require "polydde"
local sin, cos, pi = math.sin, math.cos, math.pi
local c = 1

return polydde.model {
  states = { "u" },
  history = function(t)
    return sin(t)
  end,
  delays = {
    a = {
      of = "u",
      lag = function(t, y)
        return t * (1 - y.u ^ 2)
      end,
    },
    d = {
      of = "u",
      derivative = true,
      lag = function(t, y)
        return t * (1 - y.u ^ 2)
      end,
    },
  },
  rhs = function(t, y, z)
    return cos(t) * (1 + z.a)
      + c * y.u * z.d
      + (1 - c) * sin(t) * cos(t * sin(t) ^ 2)
      - sin(t + t * sin(t) ^ 2)
  end,
  tspan = { 0, pi },
  options = { rtol = 1e-10, atol = 1e-13 },
}
