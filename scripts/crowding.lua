-- A population that takes longer to mature when it is crowded: a state-dependent lag.
local polydde = require "polydde"

return polydde.model {
  name = "Maturation slowed by crowding",
  states = { "adults" },
  params = { births = 8, deaths = 0.4, shortest = 4, longest = 10 },
  history = { adults = 0.5 },
  delays = function(p)
    return {
      parents = {
        of = "adults",
        lag = function(_, y, q)
          return q.shortest + (q.longest - q.shortest) * y.adults / (3 + y.adults)
        end,
        max_lag = p.longest,
      },
    }
  end,
  rhs = function(_, y, z, p)
    return p.births * z.parents * math.exp(-z.parents) - p.deaths * y.adults
  end,
  tspan = { 0, 200 },
}
