-- The kernels of a fitted model: their densities, and bands for them.
local Instance = require "polydde.instance"
local bands = require "polydde.fit.bands"
local check = require "polydde.check"

---@class polydde.KernelBand: polydde.Band
---@field lag number[]
---@field warnings string[]

local kernels = {}

local POINTS, SHOWN_MASS = 300, 0.998
local DRAWS = 2000
local EXTENT_DRAWS = 20 -- Enough to see how far a band reaches.
local FIELDS = { "at", "level", "group" }

---The lags that hold nearly all of a kernel, found on a grid that widens geometrically.
---@param kernel polydde.Kernel
---@return number from
---@return number to
local function extent(kernel)
  local from, to = kernel:support()
  local known, mean = pcall(kernel.mean, kernel)
  local reach = known and mean > from and mean < math.huge and mean - from or math.max(from, 1)
  local masses, total, lags = {}, 0, {}
  for i = 1, to - from > 4 * reach and 2000 or 0 do
    lags[i] = math.min(from + 0.1 * reach * (1.003 ^ i - 1), to)
    local before = lags[i - 1] or from
    total = total + (lags[i] - before) * math.abs(kernel:pdf((lags[i] + before) / 2))
    masses[i] = total
  end
  for i, mass in ipairs(masses) do
    if mass >= SHOWN_MASS * total then
      return from, lags[i]
    end
  end
  return from, to
end

---@param from number
---@param to number
---@return number[] # The middles of even cells, since a density may be infinite at an end.
local function lags_between(from, to)
  local lags = {}
  for i = 1, POINTS do
    lags[i] = from + (to - from) * (i - 0.5) / POINTS
  end
  return lags
end

---@param kernel polydde.Kernel
---@param lags number[]
---@return number[]
local function densities(kernel, lags)
  local values = {}
  for i, lag in ipairs(lags) do
    values[i] = kernel:pdf(lag)
  end
  return values
end

---@param kernel polydde.Kernel
---@return polydde.Curve curve It falls to 0 at the kernel's ends.
---@return string signature Equal for kernels that look alike.
function kernels.curve(kernel)
  local from, to = extent(kernel)
  local lags = lags_between(from, to)
  local values = densities(kernel, lags)
  table.insert(lags, 1, from)
  table.insert(values, 1, 0)
  if to == select(2, kernel:support()) then
    lags[#lags + 1], values[#values + 1] = to, 0
  end
  return { x = lags, y = values }, table.concat(lags, " ") .. table.concat(values, " ")
end

---@param predictor polydde.fit.Predictor
---@param group polydde.fit.Group
---@param x number[]
---@return table<string|integer, polydde.Kernel> by_key
---@return (string|integer)[] keys
function kernels.at(predictor, group, x)
  local by_key, keys = {}, {}
  for _, entry in ipairs(Instance.new(group.model, predictor:params(group, x)).delays.entries) do
    by_key[entry.key], keys[#keys + 1] = entry.kernel, entry.kernel and entry.key
  end
  return by_key, keys
end

---@param sample polydde.fit.Sample
---@param kernel_at fun(x: number[]): polydde.Kernel
---@return number[] # Lags that cover the kernels of most draws.
local function covering_lags(sample, kernel_at)
  local from, ends = math.huge, {}
  for i = 1, EXTENT_DRAWS do
    local x = {}
    for j, draws in ipairs(sample.draws) do
      x[j] = draws[(i - 1) * #draws // EXTENT_DRAWS + 1]
    end
    local first, last = extent(kernel_at(x))
    from, ends[i] = math.min(from, first), last
  end
  table.sort(ends)
  local to = math.min(ends[EXTENT_DRAWS], 2 * ends[EXTENT_DRAWS // 2] - from)
  local margin = (to - from) / 50
  return lags_between(math.max(from - margin, 0), to + margin)
end

---@param sample polydde.fit.Sample
---@param key any
---@param given any
---@return polydde.KernelBand
function kernels.band(sample, key, given)
  given = check.fields(given == nil and {} or given, "kernel", FIELDS)
  local objective, best = sample.state.objective, sample.state.search.point.x
  local groups, seen = bands.groups(objective.groups, given.group), nil
  for _, group in ipairs(groups) do
    local by_key, keys = kernels.at(objective.predictor, group, best)
    local kernel = by_key[key]
      or check.fail("kernel: %s", check.unknown("distributed delay", key, keys))
    local signature = select(2, kernels.curve(kernel))
    seen = (seen or signature) == signature and signature
      or check.fail "kernel: it differs between the groups, so give `group`"
  end
  ---@param x number[]
  ---@return polydde.Kernel
  local function kernel_at(x)
    return kernels.at(objective.predictor, groups[1], x)[key]
  end
  local lags = given.at ~= nil and check.numbers(given.at, "at", "bins")
    or covering_lags(sample, kernel_at)
  local list, warning = bands.over_draws(sample, {
    curves = function(x)
      return { densities(kernel_at(x), lags) }
    end,
    draws = DRAWS,
    level = require "polydde.fit.level"(given.level),
    sharing = sample.sharing,
  })
  list[1].lag, list[1].warnings = lags, { warning }
  return list[1]
end

return kernels
