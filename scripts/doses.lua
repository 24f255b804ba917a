-- Repeated doses, absorbed after a lag and halved once the level in the blood passes a limit.
local polydde = require "polydde"

return polydde.model {
  name = "Repeated doses",
  states = { "gut", "blood" },
  params = { dose = 100, absorption = 1.2, elimination = 0.08, onset = 0.75, limit = 150 },
  history = { gut = 0, blood = 0 },
  delays = function(p)
    return { swallowed = { of = "gut", lag = p.onset } }
  end,
  rhs = function(_, y, z, p)
    return -p.absorption * y.gut, p.absorption * z.swallowed - p.elimination * y.blood
  end,
  events = {
    {
      name = "dose",
      at = { 0, 8, 16, 24, 32, 40, 48, 56 },
      apply = function(_, y, p)
        y.gut = y.gut + p.dose
      end,
    },
    {
      name = "over the limit",
      when = function(_, y, _, p)
        return y.blood - p.limit
      end,
      direction = 1,
      apply = function(_, _, p)
        p.dose = p.dose / 2
      end,
    },
  },
  tspan = { 0, 96 },
}
