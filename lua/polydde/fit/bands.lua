-- Quantiles, over the draws of a posterior, of curves that the draws give.
local check = require "polydde.check"
local parallel = require "polydde.fit.parallel"
local statistics = require "polydde.native.statistics"
local vector = require "polydde.fit.vector"

---@class polydde.Band
---@field lower number[]
---@field median number[]
---@field upper number[]

---@class polydde.fit.Curves
---@field curves fun(values: number[], draw: integer): number[][] Of one draw. It may fail.
---@field draws integer How many to use, at most.
---@field level number
---@field sharing polydde.fit.Sharing

local bands = {}

local DRAWS_PER_TASK = 250

---@param groups polydde.fit.Group[]
---@param name any
---@return polydde.fit.Group[] # That one, or all.
function bands.groups(groups, name)
  local names = {}
  for i, group in ipairs(name ~= nil and groups or {}) do
    if group.name == tostring(name) then
      return { group }
    end
    names[i] = group.name
  end
  return name == nil and groups or check.fail("group: %s", check.unknown("group", name, names))
end

---@param sample polydde.fit.Sample
---@param request polydde.fit.Curves
---@param first integer
---@param last integer
---@return { values: number[][][], failures: integer, failure: string? } # By curve, place and draw.
local function evaluate(sample, request, first, last)
  local objective, result = sample.state.objective, { values = {}, failures = 0 }
  for i = first, last do
    local draw, x = (i - 1) * #sample.draws[1] // request.draws + 1, {}
    for j, draws in ipairs(sample.draws) do
      x[j] = draws[draw]
    end
    local curves = objective:attempt(request.curves, x, draw)
    if not curves then
      result.failures, result.failure = result.failures + 1, objective.last_failure
    end
    for c, curve in ipairs(curves or {}) do
      local places = result.values[c] or {}
      result.values[c] = places
      for place = 1, #curve do
        local list = places[place] or {}
        places[place], list[#list + 1] = list, curve[place]
      end
    end
  end
  return result
end

---@param results { values: number[][][] }[]
---@param c integer
---@param places integer
---@param level number
---@return polydde.Band # NaN where any draw has no value.
local function band_of(results, c, places, level)
  local band = { lower = {}, median = {}, upper = {} }
  for place = 1, places do
    local all = {}
    for _, result in ipairs(results) do
      local list = result.values[c] and result.values[c][place] or {}
      table.move(list, 1, #list, #all + 1, all)
    end
    all = statistics.sorted(all)
    for field, sign in pairs { lower = -1, median = 0, upper = 1 } do
      band[field][place] = all[#all] == all[#all] and vector.quantile(all, (1 + sign * level) / 2)
        or 0 / 0
    end
  end
  return band
end

---@param sample polydde.fit.Sample
---@param request polydde.fit.Curves
---@return polydde.Band[] bands One for each curve.
---@return string? warning
function bands.over_draws(sample, request)
  request.draws = math.min(request.draws, #sample.draws[1])
  local results = parallel.map(
    request.sharing,
    "forecast",
    (request.draws - 1) // DRAWS_PER_TASK + 1,
    function(index)
      local last = index * DRAWS_PER_TASK
      return evaluate(sample, request, last - DRAWS_PER_TASK + 1, math.min(last, request.draws))
    end
  )
  local shape, failures, failure, list = nil, 0, nil, {}
  for _, result in ipairs(results) do
    shape = shape or result.values[1] and result.values
    failures, failure = failures + result.failures, failure or result.failure
  end
  for c, places in ipairs(shape or check.fail("every draw failed; one with: %s", failure)) do
    list[c] = band_of(results, c, #places, request.level)
  end
  local warning = "%d of %d draws failed and were left out of the band, which may be too narrow: %s"
  return list, failure and warning:format(failures, request.draws, failure)
end

return bands
