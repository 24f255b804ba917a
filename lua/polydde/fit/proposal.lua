-- What a sampler knows of the posterior's shape: coordinates z in which it is about a unit sphere
-- around each of some centres. In its frame, v = sum of z[k] axes[k].
local native = require "polydde.native.fit"
local vector = require "polydde.fit.vector"

---@class polydde.fit.Proposal
---@field frame polydde.fit.Frame
---@field origin number[] Zeros.
---@field axes number[][]
---@field duals number[][] z[k] is the product of duals[k] and v.
---@field centres number[][] In z; one for each minimum that the chains started from.
---@field last_round? { draws: number[][], independent: number } In w.
---@field stride number Of a step, in each z; at most 1.
---@field share number How often a move is an independent draw, and not a step.
local Proposal = {}
Proposal.__index = Proposal

local TAILS = 6 -- The degrees of freedom of Student's t: an even number.
local FIRST_STRIDE = 0.5
local LEAST_SHARE, MOST_SHARE, SHARE_PER_ACCEPTANCE = 0.1, 0.8, 1.2

---@param frame polydde.fit.Frame
---@param modes number[][] In u.
---@return polydde.fit.Proposal
function Proposal.new(frame, modes)
  local self =
    { frame = frame, axes = {}, duals = {}, centres = {}, share = 0.5, stride = FIRST_STRIDE }
  self.origin = vector.scaled(frame.origin, 0)
  for k = 1, #self.origin do
    self.axes[k], self.duals[k] = vector.with(self.origin, k, 1), vector.with(self.origin, k, 1)
  end
  for m, mode in ipairs(modes) do
    self.centres[m] = frame:locate(mode)
  end
  return setmetatable(self, Proposal)
end

---@param z number[]
---@return number[] u
function Proposal:position(z)
  return self.frame:position(vector.combined(self.origin, self.axes, z))
end

---@param v number[]
---@return number[] z
function Proposal:from_frame(v)
  local z = {}
  for k, dual in ipairs(self.duals) do
    z[k] = vector.dot(dual, v)
  end
  return z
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
---@param centre number[]
---@return number
local function log_student(z, centre)
  return -(TAILS + #z) / 2 * math.log(1 + squared_distance(z, centre) / TAILS)
end

---@param z number[]
---@return number # The logarithm of the density of `draw`, up to a constant.
function Proposal:density(z)
  local centres = self.centres
  local sum = log_student(z, centres[1])
  for m = 2, #centres do
    local term = log_student(z, centres[m])
    sum = math.max(sum, term) + math.log(1 + math.exp(-math.abs(sum - term)))
  end
  return sum
end

---A Crank-Nicolson step, which leaves that density as it is (Cotter, Roberts, Stuart and White,
---2013), given the centre and the scale that z might have been drawn with. Unlike a random walk's,
---its stride need not shrink with each parameter that the proposal already suits.
---@param random polydde.fit.Random
---@param z number[]
---@param density number At z.
---@param stride number Up to 1.
---@return number[]
function Proposal:step(random, z, density, stride)
  local centres = self.centres
  local centre, left = centres[#centres], centres[2] and random:uniform()
  for m = 1, #centres - 1 do
    left = left - math.exp(log_student(z, centres[m]) - density)
    if left < 0 then
      centre = centres[m]
      break
    end
  end
  local variance = (TAILS + squared_distance(z, centre)) / (2 * random:gamma((TAILS + #z) / 2))
  local kept, spread, moved = math.sqrt(1 - stride ^ 2), stride * math.sqrt(variance), {}
  for k = 1, #z do
    moved[k] = centre[k] + kept * (z[k] - centre[k]) + spread * random:normal()
  end
  return moved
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

---Bends the frame to some draws. Between minima, the way need not be a ridge.
---@param draws number[][] In z; they are moved to where the same points now lie.
---@param independent number
function Proposal:bend(draws, independent)
  local frame, fixed = self.frame, {}
  if self.centres[2] or not frame.ridges[1] then
    return
  end
  for i, z in ipairs(draws) do
    fixed[i] = frame:bend(vector.combined(self.origin, self.axes, z))
  end
  -- The last round's draws count too, since the ends of a ridge are seldom visited.
  local last = self.last_round or { draws = {}, independent = 0 }
  self.last_round = { draws = fixed, independent = independent }
  frame:learn(
    table.move(fixed, 1, #fixed, #last.draws + 1, last.draws),
    independent + last.independent
  )
  for i, w in ipairs(fixed) do
    draws[i] = self:from_frame(frame:straighten(w))
  end
end

---From n independent draws in d dimensions the principal spreads are off by up to sqrt(d / n)
---(Marchenko and Pastur), so a change within that is not believed.
---@param draws number[][] In z.
---@param independent number
---@param stride number
---@return number[] spreads
---@return number[][] directions
function Proposal:principal_axes(draws, independent, stride)
  local count = #self.axes
  local trust = independent / (independent + count)
  local old = math.min(stride * math.sqrt(count), 1) * math.sqrt(1 - trust)
  local columns = self:recentre(draws, trust)
  for k, deviations in ipairs(columns) do
    columns[k] = vector.scaled(deviations, math.sqrt(trust / #draws))
    for other = 1, count do
      columns[k][#draws + other] = other == k and old or 0
    end
  end
  local spreads, directions = native.singular_values(columns)
  local chance = math.exp(math.sqrt((count - 1) / (independent + count)))
  for k, spread in ipairs(spreads) do
    spreads[k] = spread > 1 and math.max(spread / chance ^ 0.5, 1) or math.min(spread * chance, 1)
  end
  return spreads, directions
end

---Learns from a round of the warm-up, as in the adaptive Metropolis of Haario, Saksman and Tamminen
---(2001), but only between rounds.
---@param draws number[][] In z.
---@param tally polydde.fit.Tally Of all chains.
function Proposal:learn(draws, tally)
  local worth = math.max(tally.stride ^ 2 / 2, 1 / #self.axes)
  local independent = 1 + (tally.drawn_accepted + worth * tally.stepped_accepted) / 2
  self:bend(draws, independent)
  local spreads, directions = self:principal_axes(draws, independent, tally.stride)
  local axes, duals, centres = {}, {}, {}
  for k, direction in ipairs(directions) do
    axes[k] = vector.combined(self.origin, self.axes, vector.scaled(direction, spreads[k]))
    duals[k] = vector.combined(self.origin, self.duals, vector.scaled(direction, 1 / spreads[k]))
  end
  for m, centre in ipairs(self.centres) do
    centres[m] = vector.combined(self.origin, self.axes, centre)
  end
  self.axes, self.duals = axes, duals
  for m, v in ipairs(centres) do
    self.centres[m] = self:from_frame(v)
  end
  local share = SHARE_PER_ACCEPTANCE * tally.drawn_accepted / math.max(tally.drawn, 1)
  self.share = math.min(math.max(share, LEAST_SHARE), MOST_SHARE)
  self.stride = math.max(tally.stride, FIRST_STRIDE)
end

return Proposal
