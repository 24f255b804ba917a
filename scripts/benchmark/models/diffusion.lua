-- Delayed logistic growth with diffusion, on a line or a square of side pi with closed ends.
local polydde = require "polydde"

local diffusion = {}

---@param cell integer
---@param cells integer
---@return number
local function wave(cell, cells)
  return math.cos((cell - 0.5) * math.pi / cells)
end

---@param cells integer
---@param delay? table A lag of 1 by default.
---@return table model
function diffusion.line(cells, delay)
  local history = {}
  for i = 1, cells do
    history[i] = 1.1 + 0.1 * wave(i, cells)
  end
  return polydde.model {
    states = cells,
    params = { rate = 1.8, spread = (cells / math.pi) ^ 2 },
    history = history,
    delays = { past = delay or { lag = 1 } },
    rhs = function(_, y, z, p)
      local slope = {}
      for i = 1, cells do
        local curvature = y[math.max(i - 1, 1)] - 2 * y[i] + y[math.min(i + 1, cells)]
        slope[i] = p.spread * curvature + p.rate * y[i] * (1 - z.past[i])
      end
      return slope
    end,
    tspan = { 0, 30 },
  }
end

---@param side integer
---@return table model
function diffusion.square(side)
  local history = {}
  for i = 1, side do
    for j = 1, side do
      history[(i - 1) * side + j] = 1.1 + 0.1 * wave(i, side) * wave(j, side)
    end
  end
  return polydde.model {
    states = side * side,
    params = { rate = 1.8, spread = (side / math.pi) ^ 2 },
    history = history,
    delays = { past = { lag = 1 } },
    rhs = function(_, y, z, p)
      local slope = {}
      for i = 1, side do
        for j = 1, side do
          local k = (i - 1) * side + j
          local across = y[i > 1 and k - side or k] + y[i < side and k + side or k]
          local along = y[j > 1 and k - 1 or k] + y[j < side and k + 1 or k]
          slope[k] = p.spread * (across + along - 4 * y[k]) + p.rate * y[k] * (1 - z.past[k])
        end
      end
      return slope
    end,
    tspan = { 0, 30 },
  }
end

return diffusion
