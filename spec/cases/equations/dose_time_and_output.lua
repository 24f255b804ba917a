-- A dose whose time is a parameter, and derived columns. Values: closed form.
local polydde = require "polydde"

return polydde.model {
  states = { "amount" },
  params = { wait = 1.25, volume = 4 },
  history = { amount = 0 },
  events = {
    {
      at = function(p)
        return { p.wait }
      end,
      apply = function(_, y)
        y.amount = y.amount + 10
      end,
    },
  },
  delays = { earlier = { of = "amount", lag = 2 } },
  rhs = function(_, y)
    return -0.3 * y.amount
  end,
  outputs = {
    conc = function(_, y, _, p)
      return y.amount / p.volume
    end,
    change = function(_, y, z)
      return y.amount - z.earlier
    end,
  },
  tspan = { 0, 10 },
}
