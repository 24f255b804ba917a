-- Whether chains have mixed: the rank-normalised split R-hat and the bulk effective sample size of
-- Vehtari, Gelman, Simpson, Carpenter and Bürkner (Bayesian Analysis 16, 2021).
local statistics = require "polydde.native.statistics"
local vector = require "polydde.fit.vector"

local mixing = {}

local LONGEST_LAG, BLOCK = 60, 8 -- Longer correlations are measured on the means of blocks.

---@param chains number[][] Of one length.
---@return number within The mean variance of a chain.
---@return number pooled The estimate of the whole variance.
---@return number[] means
local function variances(chains)
  local length, within, means = #chains[1], 0.0, {}
  for c, chain in ipairs(chains) do
    local variance
    means[c], variance = vector.moments(chain)
    within = within + variance / #chains
  end
  return within, within * (length - 1) / length + select(2, vector.moments(means)), means
end

---@param chains number[][]
---@return number[][] # Each half as a chain.
local function split(chains)
  local halves, half = {}, #chains[1] // 2
  for c, chain in ipairs(chains) do
    halves[2 * c - 1] = table.move(chain, 1, half, 1, {})
    halves[2 * c] = table.move(chain, half + 1, 2 * half, 1, {})
  end
  return halves
end

---@param chains number[][]
---@return number
local function scale_reduction(chains)
  local within, pooled = variances(chains)
  return within > 0 and math.sqrt(pooled / within) or math.huge
end

---@param chains number[][]
---@param means number[]
---@param lag integer
---@return number
local function autocovariance(chains, means, lag)
  local sum, length = 0.0, #chains[1]
  for c, chain in ipairs(chains) do
    local mean = means[c]
    for i = 1, length - lag do
      sum = sum + (chain[i] - mean) * (chain[i + lag] - mean)
    end
  end
  return sum / (length * #chains)
end

---By Geyer's initial monotone sequence.
---@param chains number[][]
---@return number # The variance of the mean of all the draws.
local function variance_of_mean(chains)
  local length, within, pooled, means = #chains[1], variances(chains)
  local time, last, can_block = -1, math.huge, length >= BLOCK * LONGEST_LAG / 2
  for lag = 0, length - 2, 2 do
    if lag > LONGEST_LAG and can_block then
      local blocks = {}
      for c, chain in ipairs(chains) do
        blocks[c] = {}
        for i = 0, length // BLOCK * BLOCK - 1 do
          blocks[c][i // BLOCK + 1] = (blocks[c][i // BLOCK + 1] or 0) + chain[i + 1] / BLOCK
        end
      end
      return variance_of_mean(blocks)
    end
    local covariances = autocovariance(chains, means, lag) + autocovariance(chains, means, lag + 1)
    last = math.min(last, 2 - (2 * within - covariances) / pooled)
    if last <= 0 then
      break
    end
    time = time + 2 * last
  end
  return pooled * math.max(time, 1) / (length * #chains)
end

---@param count integer
---@return number[] # The normal score of each rank, by Blom's formula.
function mixing.scores(count)
  local scores = {}
  for rank = 1, (count + 1) // 2 do
    local score = statistics.normal_quantile((rank - 0.375) / (count + 0.25))
    scores[rank], scores[count + 1 - rank] = score, -score
  end
  return scores
end

---@param chains number[][]
---@param scores number[]
---@return number[][] # Equal draws share their middle rank.
---@return number median
local function ranked(chains, scores)
  local all, score_of, result = {}, {}, {}
  for _, chain in ipairs(chains) do
    table.move(chain, 1, #chain, #all + 1, all)
  end
  all = statistics.sorted(all)
  local first = 1
  for rank, value in ipairs(all) do
    if value ~= all[rank + 1] then
      score_of[value], first = scores[(first + rank) // 2], rank + 1
    end
  end
  for c, chain in ipairs(chains) do
    local scored = {}
    for i = 1, #chain do
      scored[i] = score_of[chain[i]]
    end
    result[c] = scored
  end
  return result, vector.quantile(all, 0.5)
end

---@param chains number[][] Of one length, at least 4.
---@param scores number[] For as many draws as there are.
---@return number rhat The worse of those for the location and for the spread.
---@return number ess
function mixing.diagnose(chains, scores)
  local bulk, median = ranked(chains, scores)
  local distances = {}
  for c, chain in ipairs(chains) do
    local folded = {}
    for i = 1, #chain do
      folded[i] = math.abs(chain[i] - median)
    end
    distances[c] = folded
  end
  bulk = split(bulk)
  local rhat = math.max(scale_reduction(bulk), scale_reduction(split((ranked(distances, scores)))))
  return rhat, rhat < math.huge and select(2, variances(bulk)) / variance_of_mean(bulk) or 1.0
end

---Cheap, for the warm-up.
---@param chains number[][]
---@return number
function mixing.plain_rhat(chains)
  return scale_reduction(split(chains))
end

return mixing
