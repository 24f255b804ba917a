-- Gives a function that uses most of the interface once, and returns the numbers as one string.
local polydde = require "polydde"

local function define()
  return polydde.model {
    states = { "u", "v" },
    params = { gain = 1, window = { 0.5, 1 } },
    history = function(t)
      return { u = 1 + t, v = 0 }
    end,
    delays = function(p)
      return {
        all = { lag = 1 },
        mean = {
          of = function(_, y, q)
            return q.gain * y.u
          end,
          kernel = polydde.kernel.uniform { min = p.window[1], max = p.window[2] },
        },
      }
    end,
    rhs = function(_, y, z, p)
      return -p.gain * z.all.u, z.mean - y.v
    end,
    events = {
      {
        at = { 1 },
        apply = function(_, y, p)
          y.v, p.gain = 1, 0.5
        end,
      },
    },
    tspan = { 0, 2 },
  }
end

return function(options)
  local solution <close> = define():solve(options)
  local last, columns = solution(2), solution:sample(3)
  local numbers = { last.u, last.v, columns.v[2], solution:delays(2).mean }
  return ("%a %a %a %a"):format(table.unpack(numbers))
end
