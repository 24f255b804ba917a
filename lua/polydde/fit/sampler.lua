-- Metropolis-Hastings chains that mix a random walk with independent draws (Tierney, 1994). They
-- learn their proposal together in rounds of warm-up, and then hold it fixed.
local Proposal = require "polydde.fit.proposal"
local Random = require "polydde.fit.random"
local mixing = require "polydde.fit.mixing"
local parallel = require "polydde.fit.parallel"

---@class polydde.fit.Tally What a chain did in a round, or all of them.
---@field drawn integer Independent proposals.
---@field drawn_accepted integer
---@field walked integer
---@field walked_accepted integer
---@field failures integer Proposals at which the model could not be solved.
---@field failure? string
---@field stride number As tuned.

---@class polydde.fit.Chain
---@field z number[]
---@field density number
---@field values number[] The parameters at z.

---@class polydde.fit.Sampler
---@field density fun(u: number[]): number, number[], string? Its log, the parameters, any failure.
---@field proposal polydde.fit.Proposal
---@field sharing polydde.fit.Sharing
---@field chains polydde.fit.Chain[]
---@field rounds integer
---@field warmup integer Of each chain.
local Sampler = {}
Sampler.__index = Sampler

local STREAM = 2
local FIRST_ROUND, GROWTH, LEAST_ROUNDS = 80, 1.5, 2
local LEAST_WARMUP_LIMIT = 2000
local READY_RHAT = 1.03 -- Of a round, for the warm-up to end.
local WALK_ACCEPTANCE, TUNING_GAIN = 0.27, 1.5 -- Best is 0.44 in one dimension, and 0.23 in many.
local OVERDISPERSION, MOST_TRIES = 2, 60 -- Of the chains' starts, which R-hat needs far apart.

---@param index integer
---@return polydde.fit.Chain? # Nothing if no point of any density was found.
function Sampler:start_chain(index)
  local proposal, random = self.proposal, Random.new(self.sharing.seed, STREAM, 0, index)
  local centre = proposal.centres[(index - 1) % #proposal.centres + 1]
  for try = 0, MOST_TRIES do
    local z =
      Proposal.around(random, centre, OVERDISPERSION * 2.0 ^ ((try % 2 == 0 and try or -try) // 4))
    local density, values = self.density(proposal:position(z))
    if density > -math.huge then
      return { z = z, density = density, values = values }
    end
  end
end

---@param index integer
---@param length integer
---@param tuning boolean Whether it is warming up, and keeps z in place of the parameters.
---@return { chain: polydde.fit.Chain, tally: polydde.fit.Tally, kept: number[][] } # By coordinate.
function Sampler:advance(index, length, tuning)
  local proposal, random = self.proposal, Random.new(self.sharing.seed, STREAM, self.rounds, index)
  local z, density, values =
    self.chains[index].z, self.chains[index].density, self.chains[index].values
  local tally = { drawn = 0, drawn_accepted = 0, walked = 0, walked_accepted = 0, failures = 0 }
  local stride, kept, offered = proposal.stride, {}, nil
  for k = 1, #z do
    kept[k] = {}
  end
  for i = 1, length do
    local is_drawn = random:uniform() < proposal.share
    local next_z = is_drawn and proposal:draw(random) or Proposal.around(random, z, stride)
    local next_density, next_values, failure = self.density(proposal:position(next_z))
    local next_offered = is_drawn and proposal:density(next_z) or nil
    offered = offered or is_drawn and proposal:density(z) or nil
    local ratio = next_density - density + (is_drawn and offered - next_offered or 0)
    local accepted = math.log(random:uniform()) < ratio and 1 or 0
    if accepted == 1 then
      z, density, values, offered = next_z, next_density, next_values, next_offered
    elseif failure then
      tally.failures, tally.failure = tally.failures + 1, failure
    end
    if is_drawn then
      tally.drawn, tally.drawn_accepted = tally.drawn + 1, tally.drawn_accepted + accepted
    else
      tally.walked, tally.walked_accepted = tally.walked + 1, tally.walked_accepted + accepted
      local tuned = tuning and TUNING_GAIN * (accepted - WALK_ACCEPTANCE) / math.sqrt(tally.walked)
      stride = tuned and stride * math.exp(tuned) or stride
    end
    for k = 1, #z do
      kept[k][i] = tuning and z[k] or values[k]
    end
  end
  tally.stride = stride
  return { chain = { z = z, density = density, values = values }, tally = tally, kept = kept }
end

---@param length integer
---@param tuning boolean
---@return number[][][] kept By coordinate, then chain.
---@return polydde.fit.Tally
function Sampler:round(length, tuning)
  self.rounds = self.rounds + 1
  local kept, total = {}, { stride = 1 }
  local results = parallel.map(
    self.sharing,
    tuning and "warm-up" or "chains",
    #self.chains,
    function(index)
      return self:advance(index, length, tuning)
    end
  )
  for index, result in ipairs(results) do
    local tally = result.tally
    self.chains[index] = result.chain
    for _, name in ipairs { "drawn", "drawn_accepted", "walked", "walked_accepted", "failures" } do
      total[name] = (total[name] or 0) + tally[name]
    end
    total.stride, total.failure =
      total.stride * tally.stride ^ (1 / #results), total.failure or tally.failure
    for k, values in ipairs(result.kept) do
      kept[k] = kept[k] or {}
      kept[k][index] = values
    end
  end
  return kept, total
end

---@param kept number[][][]
---@param first integer
---@return number[][] # The points of all chains, from that one on.
local function points(kept, first)
  local list = {}
  for index, chain in ipairs(kept[1]) do
    for i = first, #chain do
      local z = {}
      for k, by_chain in ipairs(kept) do
        z[k] = by_chain[index][i]
      end
      list[#list + 1] = z
    end
  end
  return list
end

---Rounds grow longer until the chains agree, or until they have cost as much as the draws will.
---@param length integer Of each chain afterwards.
function Sampler:warm_up(length)
  local round, limit = FIRST_ROUND, math.max(length, LEAST_WARMUP_LIMIT)
  while true do
    local kept, tally = self:round(round, true)
    self.warmup = self.warmup + round
    local ready = self.rounds > LEAST_ROUNDS
    for _, chains in ipairs(kept) do
      ready = ready and mixing.plain_rhat(chains) < READY_RHAT
    end
    self.proposal:settle(tally)
    if ready or self.warmup + round > limit then
      return
    end
    local convert = self.proposal:learn(points(kept, round // 4), tally)
    for _, chain in ipairs(self.chains) do
      chain.z = convert(chain.z)
    end
    round = math.floor(GROWTH * round)
  end
end

---@param density fun(u: number[]): number, number[], string?
---@param proposal polydde.fit.Proposal
---@param sharing polydde.fit.Sharing
---@param count integer Of chains.
---@return polydde.fit.Sampler? # Nothing if a chain found nowhere to start.
function Sampler.new(density, proposal, sharing, count)
  local self = { density = density, proposal = proposal, sharing = sharing, chains = {} }
  setmetatable(self, Sampler).rounds, self.warmup = 0, 0
  for index = 1, count do
    self.chains[index] = self:start_chain(index)
    if not self.chains[index] then
      return nil
    end
  end
  return self
end

return Sampler
