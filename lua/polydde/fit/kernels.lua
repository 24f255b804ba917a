-- The kernels of a fitted model: their densities, and bands for them.
local Instance = require "polydde.instance"
local bands = require "polydde.fit.bands"
local check = require "polydde.check"
local density = require "polydde.output.density"

---@class polydde.KernelBand: polydde.Band
---@field lag number[]
---@field warnings string[]

local kernels = {}

local POINTS = 300
local DRAWS = 2000
local EXTENT_DRAWS = 20 -- Enough to see how far a band reaches.
local FIELDS = { "at", "level", "group" }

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
  local lags, values = density.curve(kernel)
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
    local first, last = density.extent(kernel_at(x))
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
