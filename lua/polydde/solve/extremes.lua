-- The least and greatest values of outputs. Unlike a state, an output is no polynomial on a step,
-- so it is sampled, and each sample that might lie beside the extreme is refined.
local extremes = {}

---@alias polydde.Sampler fun(times: number[]): number[] One output at these times.

local PARTS = 4 -- Of a step, as for the states.
local LEAST_SAMPLES = 2000 -- An output may depend on t in a way that the steps know nothing of.
-- Each halves the bracket. That leaves 1e-9 of it, which is enough at a kink or a jump too.
local REFINEMENTS = 30

---@param mesh number[] The ends of the steps, ascending.
---@return number[] times
function extremes.grid(mesh)
  local times, longest = {}, (mesh[#mesh] - mesh[1]) / LEAST_SAMPLES
  for i = 2, #mesh do
    local from, length = mesh[i - 1], mesh[i] - mesh[i - 1]
    local parts = length > PARTS * longest and math.ceil(length / longest) or PARTS
    for part = 0, parts - 1 do
      times[#times + 1] = from + length * part / parts
    end
  end
  times[#times + 1] = mesh[#mesh]
  return times
end

---The local maxima of sign * values that could pass the greatest sample, each between its
---neighbours. A curve rises above a sample by less than it falls to the lower neighbour.
---@param times number[]
---@param values number[]
---@param sign 1|-1
---@return { left: number, t: number, right: number, value: number }[]
---@return number best
local function brackets(times, values, sign)
  local best, found, count = -math.huge, {}, #times
  for i = 1, count do
    best = sign * values[i] > best and sign * values[i] or best
  end
  for i = 1, count do
    local left, right, value = math.max(i - 1, 1), math.min(i + 1, count), sign * values[i]
    local before, after = sign * values[left], sign * values[right]
    if value >= before and value >= after and 2 * value - math.min(before, after) > best then
      found[#found + 1] = { left = times[left], t = times[i], right = times[right], value = value }
    end
  end
  return found, best
end

---@param sample polydde.Sampler
---@param times number[]
---@param values number[]
---@param sign 1|-1
---@return number
local function extreme(sample, times, values, sign)
  local found, best = brackets(times, values, sign)
  for _ = 1, found[1] and REFINEMENTS or 0 do
    local middles = {}
    for i, peak in ipairs(found) do
      middles[2 * i - 1], middles[2 * i] = (peak.left + peak.t) / 2, (peak.t + peak.right) / 2
    end
    local at_middles = sample(middles)
    for i, peak in ipairs(found) do
      local before, after = sign * at_middles[2 * i - 1], sign * at_middles[2 * i]
      if after > peak.value and after >= before then
        peak.left, peak.t, peak.value = peak.t, middles[2 * i], after
      elseif before > peak.value then
        peak.right, peak.t, peak.value = peak.t, middles[2 * i - 1], before
      else
        peak.left, peak.right = middles[2 * i - 1], middles[2 * i]
      end
      best = math.max(best, peak.value)
    end
  end
  return best > -math.huge and sign * best or values[1]
end

---Times at which the output is NaN are passed over.
---@param sample polydde.Sampler
---@param times number[] From `grid`.
---@return number least
---@return number greatest
function extremes.of(sample, times)
  local values = sample(times)
  return extreme(sample, times, values, -1), extreme(sample, times, values, 1)
end

return extremes
