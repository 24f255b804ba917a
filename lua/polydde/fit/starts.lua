-- Searches from many starts, and finds the distinct minima among their ends.
local Random = require "polydde.fit.random"
local Search = require "polydde.fit.search"
local check = require "polydde.check"
local parallel = require "polydde.fit.parallel"
local vector = require "polydde.fit.vector"

---@class polydde.fit.Minimum
---@field x number[]
---@field deviance number
---@field rss number
---@field count integer The starts that ended there.
---@field settled boolean False if its search ran out of iterations.
---@field iterations integer
---@field search? polydde.fit.Search If it was finished.

local STREAM = 1
local REACH = 10 -- Without a bound, starts lie within this factor of the first.
local SAME_PLACE = 0.01 -- Of a parameter's size.
local SAME_DEVIANCE = 0.1
local RIVAL, MOST_FINISHED = 1, 4 -- Ends this near the best deviance may overtake it when finished.

---@param parameter polydde.fit.Parameter
---@param share number From 0 to 1.
---@return number # Even in the logarithm where the range keeps one sign.
local function spread_out(parameter, share)
  local min, max, start = parameter.min, parameter.max, parameter.start
  if max - min == math.huge then
    local reach = math.abs(start) < parameter.scale and parameter.scale or 0
    local one, other = start / REACH - reach, start * REACH + reach
    min = math.max(min, math.min(one, other))
    max = math.min(max, math.max(one, other))
  end
  local x = (min > 0 or max < 0) and min * (max / min) ^ share or min + share * (max - min)
  return math.min(math.max(x, parameter.min), parameter.max)
end

---A Latin hypercube. A parameter has one start in all groups, since few random mixtures are good.
---@param parameters polydde.fit.Parameter[]
---@param first number[]
---@param count integer
---@param seed integer
---@return number[][]
local function design(parameters, first, count, seed)
  local random, starts = Random.new(seed, STREAM), { first }
  for i = 2, count do
    starts[i] = {}
  end
  for j, parameter in ipairs(parameters) do
    local is_new = j == 1 or parameters[j - 1].name ~= parameter.name
    local strata = is_new and random:permutation(count - 1)
    for i = 2, count do
      starts[i][j] = strata
          and spread_out(parameter, (strata[i - 1] - random:uniform()) / (count - 1))
        or starts[i][j - 1]
    end
  end
  return starts
end

---@param search polydde.fit.Search
---@param into table
---@return polydde.fit.Minimum
local function describe(search, into)
  local point = search.point
  into.x, into.deviance, into.iterations = point.x, point.deviance, search.iterations
  into.rss = search.objective.likelihood:rss(point.values)
  return into
end

---@param objective polydde.fit.Objective
---@param x number[]
---@param max_iterations integer
---@return table # A minimum without its count, or why the start failed; and the work done.
local function explore(objective, x, max_iterations)
  local solves, failures = objective.solves, objective.failures
  local point, result = objective:try(x, objective.predictor.rough_rtol), {}
  if point then
    local search = Search.new(objective, point, max_iterations)
    for j, parameter in ipairs(search.parameters) do
      parameter.scale = math.abs(x[j]) > 0 and math.min(parameter.scale, math.abs(x[j]))
        or parameter.scale
    end
    result.settled = search:approach()
    describe(search, result)
  else
    result.failure = objective.last_failure
  end
  result.solves, result.failures = objective.solves - solves, objective.failures - failures
  objective.solves, objective.failures, objective.last_failure = solves, failures, nil
  return result
end

---Two ends are one minimum if they are close, or as deep and with no ridge between them.
---@param objective polydde.fit.Objective
---@param best polydde.fit.Minimum
---@param other polydde.fit.Minimum
---@return boolean
local function is_same(objective, best, other)
  local close = true
  for j, value in ipairs(best.x) do
    close = close and math.abs(other.x[j] - value) <= SAME_PLACE * math.abs(value)
  end
  if other.deviance - best.deviance > SAME_DEVIANCE then
    return close
  end
  local middle = vector.scaled(vector.add(best.x, 1, other.x), 0.5)
  local point = not close and objective:try(middle, objective.predictor.rough_rtol)
  return close or point and point.deviance < other.deviance + SAME_DEVIANCE
end

---@param objective polydde.fit.Objective
---@param ends polydde.fit.Minimum[]
---@return polydde.fit.Minimum[] # The best first.
local function distinct(objective, ends)
  local minima, order = {}, {}
  for position, found in ipairs(ends) do
    order[found] = position
  end
  table.sort(ends, function(a, b)
    return a.deviance < b.deviance or (a.deviance == b.deviance and order[a] < order[b])
  end)
  for _, found in ipairs(ends) do
    local same
    for _, minimum in ipairs(minima) do
      same = same or is_same(objective, minimum, found) and minimum
    end
    if same then
      same.count = same.count + found.count
    else
      minima[#minima + 1] = found
    end
  end
  objective.last_failure = nil
  return minima
end

---@param objective polydde.fit.Objective
---@param minimum polydde.fit.Minimum
---@param options polydde.FitOptions
local function finish(objective, minimum, options)
  local point = objective:evaluate(minimum.x, objective.predictor.rough_rtol)
  local search = Search.new(objective, point, minimum.iterations + options.max_iterations)
  search.iterations, search.on_iteration = minimum.iterations, options.on_iteration
  search:finish()
  describe(search, minimum).search = search
  minimum.settled = search.iterations < search.max_iterations
end

---@param objective polydde.fit.Objective
---@param first number[]
---@param options polydde.FitOptions Checked.
---@param sharing polydde.fit.Sharing
---@param warnings string[] Is added to.
---@return polydde.fit.Minimum[] # The best first, which is finished.
return function(objective, first, options, sharing, warnings)
  local starts, ends, failure =
    design(objective.parameters, first, options.starts, sharing.seed), {}, nil
  local results = parallel.map(sharing, "starts", #starts, function(index)
    return explore(objective, starts[index], options.max_iterations)
  end)
  for _, result in ipairs(results) do
    objective.solves, objective.failures =
      objective.solves + result.solves, objective.failures + result.failures
    result.count, failure = 1, failure or result.failure
    ends[#ends + 1] = result.x and result or nil
  end
  if not ends[1] then
    check.fail("fit: every start failed; the first with: %s", failure)
  elseif failure then
    local warning = "%d of %d starts could not be solved; the first failed with: %s"
    warnings[#warnings + 1] = warning:format(#starts - #ends, #starts, failure)
  end
  local minima = distinct(objective, ends)
  local least = minima[1].deviance
  for i = 1, math.min(#minima, MOST_FINISHED) do
    if minima[i].deviance <= least + RIVAL then
      finish(objective, minima[i], options)
    end
  end
  minima = distinct(objective, minima)
  if not minima[1].search then
    finish(objective, minima[1], options)
  end
  return minima
end
