-- Phase oscillators, each driven through delayed links. oscillators.c draws the same network.
local polydde = require "polydde"

---@param nodes integer
---@param links integer For each node.
---@return table model
return function(nodes, links)
  local seed = 12345
  local function draw()
    seed = (seed * 1103515245 + 12345) % 2147483648
    return seed / 2147483648
  end

  local history, pace, delays = {}, {}, {}
  for i = 1, nodes do
    history[i] = 3 * draw()
    pace[i] = 1 + 4 * draw()
    for _ = 1, links do
      local source = math.floor(draw() * nodes) + 1
      delays[#delays + 1] = { of = source, lag = 0.6 + 0.9 * draw() }
    end
  end

  return polydde.model {
    states = nodes,
    params = { coupling = 2 },
    history = history,
    delays = delays,
    rhs = function(_, y, z, p)
      local slope = {}
      for i = 1, nodes do
        local pull = 0
        for link = (i - 1) * links + 1, i * links do
          pull = pull + math.sin(z[link] - y[i])
        end
        slope[i] = pace[i] + p.coupling * pull / links
      end
      return slope
    end,
    tspan = { 0, 20 },
  }
end
