-- Waltman's antibody model at a tight tolerance. Values: scripts/reference.
local polydde = require "polydde"

return polydde.model {
  states = 6,
  history = { 5e-6, 1e-15, 0, 0, 0, 0 },
  jumps = { 35, 197 },
  delays = {
    a = {
      lag = function(t, y)
        return t - y[5]
      end,
    },
    b = {
      lag = function(t, y)
        return t - y[6]
      end,
    },
  },
  rhs = function(t, y, z)
    local a, b, r, s = z.a, z.b, 5e4, 1e5
    local h0, h1 = t >= 35 and 1 or 0, t >= 197 and 1 or 0
    return -r * y[1] * y[2] - s * y[1] * y[4],
      -r * y[1] * y[2] + 1.8 * r * a[1] * a[2] * h0,
      r * y[1] * y[2],
      -s * y[1] * y[4] - 0.002 * y[4] + 20 * r * b[1] * b[2] * h1,
      h0 * (y[1] * y[2] + y[3]) / (a[1] * a[2] + a[3]),
      h1 * (y[2] + y[3]) / (b[2] + b[3])
  end,
  tspan = { 0, 300 },
  options = { rtol = 1e-11, atol = 1e-21 },
}
