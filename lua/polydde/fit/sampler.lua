-- Metropolis-Hastings chains that mix local steps with independent draws (Tierney, 1994). They
-- learn their proposal together in rounds of warm-up, and then hold it fixed.
local Proposal = require "polydde.fit.proposal"
local Random = require "polydde.fit.random"
local mixing = require "polydde.fit.mixing"
local parallel = require "polydde.fit.parallel"
local vector = require "polydde.fit.vector"

---@class polydde.fit.Tally What a chain did in a round, or all of them.
---@field drawn integer Independent proposals.
---@field drawn_accepted integer
---@field stepped integer
---@field stepped_accepted integer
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
local COUNTS = { "drawn", "drawn_accepted", "stepped", "stepped_accepted", "failures" }
local FIRST_ROUND, GROWTH, LEAST_ROUNDS = 80, 1.5, 2
local LEAST_WARMUP_LIMIT = 2000
local READY_RHAT = 1.03 -- Of a round, for the warm-up to end.
local FINAL_RHAT, MOST_ATTEMPTS = 1.01, 3
local SHORTEST_RETRIED = 1000 -- Shorter chains often miss that R-hat by chance.
local STEP_ACCEPTANCE, TUNING_GAIN = 0.35, 1.5 -- Between the best in one dimension and in many.
-- Some steps are much shorter, so that a chain can leave a place that the proposal does not suit.
local SHORT_SHARE, SHORTEST = 0.4, 0.05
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
---@param tuning boolean Whether the stride may change.
---@return { chain: polydde.fit.Chain, tally: polydde.fit.Tally, kept: number[][] } # By coordinate.
function Sampler:advance(index, length, tuning)
  local proposal, random = self.proposal, Random.new(self.sharing.seed, STREAM, self.rounds, index)
  local z, density, values =
    self.chains[index].z, self.chains[index].density, self.chains[index].values
  local tally = { drawn = 0, drawn_accepted = 0, stepped = 0, stepped_accepted = 0, failures = 0 }
  local stride, kept, offered = proposal.stride, {}, proposal:density(z)
  local count = #z
  for k = 1, 2 * count do
    kept[k] = {}
  end
  for i = 1, length do
    local is_drawn = random:uniform() < proposal.share
    local is_short = not is_drawn and random:uniform() < SHORT_SHARE
    local length_of_step = is_short and stride * SHORTEST ^ random:uniform() or stride
    local next_z = is_drawn and proposal:draw(random)
      or proposal:step(random, z, offered, length_of_step)
    local next_density, next_values, failure = self.density(proposal:position(next_z))
    local next_offered = proposal:density(next_z)
    local ratio = next_density - density + offered - next_offered
    local accepted = math.log(random:uniform()) < ratio and 1 or 0
    if accepted == 1 then
      z, density, values, offered = next_z, next_density, next_values, next_offered
    elseif failure then
      tally.failures, tally.failure = tally.failures + 1, failure
    end
    if is_drawn then
      tally.drawn, tally.drawn_accepted = tally.drawn + 1, tally.drawn_accepted + accepted
    elseif not is_short then
      tally.stepped, tally.stepped_accepted = tally.stepped + 1, tally.stepped_accepted + accepted
      local tuned = tuning and TUNING_GAIN * (accepted - STEP_ACCEPTANCE) / math.sqrt(tally.stepped)
      stride = tuned and math.min(stride * math.exp(tuned), 1) or stride
    end
    for k = 1, count do
      kept[k][i], kept[count + k][i] = z[k], values[k]
    end
  end
  tally.stride = stride
  return { chain = { z = z, density = density, values = values }, tally = tally, kept = kept }
end

---@param length integer
---@param tuning boolean
---@return number[][][] kept By coordinate of z and then parameter, and by chain.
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
    for _, name in ipairs(COUNTS) do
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
---@param count integer Of coordinates.
---@param first integer
---@return number[][] # The points of all chains, from that one on.
local function points(kept, count, first)
  local list = {}
  for index, chain in ipairs(kept[1]) do
    for i = first, #chain do
      local z = {}
      for k = 1, count do
        z[k] = kept[k][index][i]
      end
      list[#list + 1] = z
    end
  end
  return list
end

---@param kept number[][][]
---@param limit number
---@return boolean # Whether the chains agree in each coordinate of z.
function Sampler:agree(kept, limit)
  for k = 1, #self.proposal.axes do
    if mixing.plain_rhat(kept[k]) >= limit then
      return false
    end
  end
  return true
end

---Counts a round as warm-up, and fits the proposal to it.
---@param kept number[][][]
---@param tally polydde.fit.Tally
function Sampler:learn(kept, tally)
  local proposal, places, length = self.proposal, {}, #kept[1][1]
  for index, chain in ipairs(self.chains) do
    places[index] = proposal.frame:bend(vector.combined(proposal.origin, proposal.axes, chain.z))
  end
  proposal:learn(points(kept, #proposal.axes, length // 4), tally)
  for index, chain in ipairs(self.chains) do
    chain.z = proposal:from_frame(proposal.frame:straighten(places[index]))
  end
  self.warmup = self.warmup + length
end

---Rounds of warm-up grow longer until the chains agree, or until they have cost as much as the
---draws will. If the draws then disagree, they serve as one more round.
---@param length integer Of each chain.
---@return number[][][] draws By parameter, then chain.
---@return polydde.fit.Tally
function Sampler:run(length)
  local round, limit = FIRST_ROUND, math.max(length, LEAST_WARMUP_LIMIT)
  local kept, tally
  repeat
    kept, tally = self:round(round, true)
    local ready = self.rounds > LEAST_ROUNDS and self:agree(kept, READY_RHAT)
    self:learn(kept, tally)
    round = math.floor(GROWTH * round)
  until ready or self.warmup + round > limit
  for attempt = 1, MOST_ATTEMPTS do
    self.proposal.stride = tally.stride
    kept, tally = self:round(length, false)
    if attempt == MOST_ATTEMPTS or length < SHORTEST_RETRIED or self:agree(kept, FINAL_RHAT) then
      break
    end
    self:learn(kept, tally)
  end
  return table.move(kept, #self.proposal.axes + 1, #kept, 1, {}), tally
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
