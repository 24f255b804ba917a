-- What a sampler knows of the posterior's shape: a linear map u = origin + sum of z[k] axes[k]
-- under which it is about a unit sphere around each of some centres.
local native = require "polydde.native.fit"
local vector = require "polydde.fit.vector"

---@class polydde.fit.Proposal
---@field origin number[]
---@field axes number[][]
---@field centres number[][] In z; one for each minimum that the chains started from.
---@field stride number The random walk's step in each z.
---@field share number How often a move is an independent draw, and not a step of the walk.
local Proposal = {}
Proposal.__index = Proposal

local TAILS = 6 -- The degrees of freedom of Student's t: an even number.
local BEST_STRIDE = 2.38 -- Over the root of the dimension (Gelman, Roberts and Gilks, 1996).
local LEAST_SHARE, MOST_SHARE, SHARE_PER_ACCEPTANCE = 0.1, 0.85, 3
local OLD_WEIGHT = 4 -- The last shape counts for this many independent draws in each dimension.

---The normal approximation at the estimate. Rows for the widest spreads keep it proper.
---@param columns number[][] Their products are the information in u.
---@param widest number[]
---@param modes number[][] In u; the first is the estimate.
---@return polydde.fit.Proposal
function Proposal.new(columns, widest, modes)
  local count, rows, lengths, scaled = #columns, #columns[1], {}, {}
  for j, column in ipairs(columns) do
    local whole = table.move(column, 1, rows, 1, {})
    for k = 1, count do
      whole[rows + k] = k == j and 1 / widest[j] or 0
    end
    lengths[j] = vector.norm(whole)
    scaled[j] = vector.scaled(whole, 1 / lengths[j])
  end
  local values, directions = native.singular_values(scaled)
  local self = { origin = modes[1], axes = {}, centres = {}, share = 0.5 }
  for m, mode in ipairs(modes) do
    self.centres[m] = {}
    for k, direction in ipairs(directions) do
      self.axes[k], self.centres[m][k] = {}, 0.0
      for j, part in ipairs(direction) do
        self.axes[k][j] = part / (values[k] * lengths[j])
        self.centres[m][k] = self.centres[m][k]
          + values[k] * part * lengths[j] * (mode[j] - modes[1][j])
      end
    end
  end
  self.stride = BEST_STRIDE / math.sqrt(count)
  return setmetatable(self, Proposal)
end

---@param z number[]
---@return number[] u
function Proposal:position(z)
  local u, origin, axes = {}, self.origin, self.axes
  for j = 1, #origin do
    local sum = origin[j]
    for k = 1, #axes do
      sum = sum + z[k] * axes[k][j]
    end
    u[j] = sum
  end
  return u
end

---@param z number[]
---@param centre number[]
---@return number
local function squared_distance(z, centre)
  local sum = 0.0
  for k = 1, #z do
    local gap = z[k] - centre[k]
    sum = sum + gap * gap
  end
  return sum
end

---@param random polydde.fit.Random
---@param from number[]
---@param spread number
---@return number[]
function Proposal.around(random, from, spread)
  local z = {}
  for k = 1, #from do
    z[k] = from[k] + spread * random:normal()
  end
  return z
end

---An independent draw, from Student's t about one of the centres.
---@param random polydde.fit.Random
---@return number[] z
function Proposal:draw(random)
  local centres, product = self.centres, 1
  local centre = centres[2] and centres[math.floor(random:uniform() * #centres) + 1] or centres[1]
  for _ = 1, TAILS // 2 do
    product = product * random:uniform()
  end
  return Proposal.around(random, centre, math.sqrt(TAILS / (-2 * math.log(product))))
end

---@param z number[]
---@return number # The logarithm of the density of `draw`, up to a constant.
function Proposal:density(z)
  local power, most, sum = -(TAILS + #z) / 2, -math.huge, 0
  for _, centre in ipairs(self.centres) do
    local term = power * math.log(1 + squared_distance(z, centre) / TAILS)
    sum = term > most and sum * math.exp(most - term) + 1 or sum + math.exp(term - most)
    most = math.max(most, term)
  end
  return most + math.log(sum)
end

---Moves each centre towards the mean of the draws nearest to it.
---@param draws number[][]
---@param trust number From 0 to 1.
---@return number[][] # By coordinate, each draw's deviation from the mean of its centre.
function Proposal:recentre(draws, trust)
  local members, deviations = {}, {}
  for _, z in ipairs(draws) do
    local nearest = 1
    for m = 2, #self.centres do
      nearest = squared_distance(z, self.centres[m]) < squared_distance(z, self.centres[nearest])
          and m
        or nearest
    end
    members[nearest] = members[nearest] or {}
    table.insert(members[nearest], z)
  end
  for k = 1, #self.axes do
    deviations[k] = {}
    for m, centre in ipairs(self.centres) do
      local list, mean = members[m] or {}, 0.0
      for _, z in ipairs(list) do
        mean = mean + z[k] / #list
      end
      for _, z in ipairs(list) do
        table.insert(deviations[k], z[k] - mean)
      end
      centre[k] = list[1] and centre[k] + trust * (mean - centre[k]) or centre[k]
    end
  end
  return deviations
end

---Learns from a round of the warm-up, as in the adaptive Metropolis of Haario, Saksman and Tamminen
---(2001), but only between rounds. The covariance is shrunk towards the last one.
---@param draws number[][] In z.
---@param tally polydde.fit.Tally Of all chains.
---@return fun(z: number[]): number[] # From the old z to the new.
function Proposal:learn(draws, tally)
  local count = #self.axes
  local independent = tally.drawn_accepted + tally.walked_accepted / count
  local trust = independent / (independent + OLD_WEIGHT * count)
  local old = math.min(tally.stride * math.sqrt(count) / BEST_STRIDE, 1) * math.sqrt(1 - trust)
  local columns = self:recentre(draws, trust)
  for k, deviations in ipairs(columns) do
    columns[k] = vector.scaled(deviations, math.sqrt(trust / #draws))
    for other = 1, count do
      columns[k][#draws + other] = other == k and old or 0
    end
  end
  local spreads, directions = native.singular_values(columns)
  local origin, axes = self.origin, {}
  self.origin = vector.scaled(origin, 0)
  for k, direction in ipairs(directions) do
    axes[k] = self:position(vector.scaled(direction, spreads[k]))
  end
  ---@param z number[]
  ---@return number[]
  local function convert(z)
    local converted = {}
    for k, direction in ipairs(directions) do
      converted[k] = vector.dot(direction, z) / spreads[k]
    end
    return converted
  end
  for m, centre in ipairs(self.centres) do
    self.centres[m] = convert(centre)
  end
  self.origin, self.axes, self.stride = origin, axes, BEST_STRIDE / math.sqrt(count)
  return convert
end

---Takes the walk's stride and the share of independent draws from a round.
---@param tally polydde.fit.Tally
function Proposal:settle(tally)
  local share = SHARE_PER_ACCEPTANCE * tally.drawn_accepted / math.max(tally.drawn, 1)
  self.stride, self.share = tally.stride, math.min(math.max(share, LEAST_SHARE), MOST_SHARE)
end

return Proposal
