-- Which parameters the data leave open. Along each direction in which the fit hardly changes, the
-- parameter that moves most for its size is held. Those that must follow it far are open too, and
-- the rest keep their standard errors.
local Uncertainty = require "polydde.fit.uncertainty"
local vector = require "polydde.fit.vector"

---@class polydde.fit.Identifiability
---@field uncertainty polydde.fit.Uncertainty With the held parameters' columns at 0.
---@field open table<integer, "idle"|"flat"|"tied"> Without effect, with little, or not told apart.

local HOPELESS = 100 -- A standard error over the parameter's size, past which it is not linear.
local FOLLOWS_FAR = 0.1 -- Of the held parameter's relative move.
local LEAST_SHARE = 1e-3
local PROBE = 3 -- Standard errors. Off a ridge, that raises the deviance by 9 or more.

---@param search polydde.fit.Search
---@param uncertainty polydde.fit.Uncertainty
---@param k integer A singular direction.
---@return number[] moves Of the parameters along it.
---@return number[] relative The same over their sizes, without signs.
---@return integer leader Whose is largest.
local function direction(search, uncertainty, k)
  local moves, relative, leader = {}, {}, 1
  for j, parameter in ipairs(search.parameters) do
    local length = uncertainty.lengths[j]
    moves[j] = length > 0 and uncertainty.vectors[k][j] / length or 0
    relative[j] = math.abs(moves[j]) / math.max(math.abs(search.point.x[j]), parameter.scale)
    leader = relative[j] > relative[leader] and j or leader
  end
  return moves, relative, leader
end

---@param search polydde.fit.Search
---@param moves number[]
---@param distance number
---@return boolean # Whether the fit is about as good that far along them, one way or the other.
local function is_ridge(search, moves, distance)
  local point = search.point
  for _, sign in ipairs { 1, -1 } do
    local x, inside = vector.add(point.x, sign * distance, moves), true
    for j, parameter in ipairs(search.parameters) do
      inside = inside and x[j] >= parameter.min and x[j] <= parameter.max
    end
    local there = inside and search.objective:try(x, point.rtol, point.spreads)
    if there and there.deviance < point.deviance + PROBE then
      return true
    end
  end
  return false
end

---@param search polydde.fit.Search
---@param jacobian number[][]
---@param errors number[]
---@return polydde.fit.Identifiability
return function(search, jacobian, errors)
  local columns, open, left = table.move(jacobian, 1, #jacobian, 1, {}), {}, 0
  local uncertainty = Uncertainty.new(columns, errors)
  for j, length in ipairs(uncertainty.lengths) do
    open[j], left = length == 0 and "idle" or nil, left + (length > 0 and 1 or 0)
  end
  for k = left, 2, -1 do
    -- Columns of 0 have null directions of their own, which may mix with the one that is wanted.
    local weakest, moves, relative, leader = k, direction(search, uncertainty, k)
    for other = k + 1, uncertainty.rank < k and #columns or 0 do
      local other_moves, other_relative, other_leader = direction(search, uncertainty, other)
      if other_relative[other_leader] > relative[leader] then
        weakest, moves, relative, leader = other, other_moves, other_relative, other_leader
      end
    end
    if uncertainty.rank == k and relative[leader] < HOPELESS * uncertainty.values[k] then
      break
    end
    local shares = uncertainty.vectors[weakest]
    columns[leader], open[leader] = vector.scaled(columns[leader], 0), open[leader] or "flat"
    uncertainty = Uncertainty.new(columns, errors)
    for j, length in ipairs(uncertainty.lengths) do
      if length > 0 and math.abs(shares[j]) > LEAST_SHARE then
        local distance = PROBE * math.sqrt(uncertainty:inverse(j, j)) / math.abs(shares[j])
        if relative[j] > FOLLOWS_FAR * relative[leader] or is_ridge(search, moves, distance) then
          open[j], open[leader] = "tied", "tied"
        end
      end
    end
  end
  return { uncertainty = uncertainty, open = open }
end
