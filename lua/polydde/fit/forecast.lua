-- posterior:predict: bands for the states and outputs, at any times.
local Random = require "polydde.fit.random"
local bands = require "polydde.fit.bands"
local check = require "polydde.check"
local parallel = require "polydde.fit.parallel"
local private = require "polydde.fit.private"
local vector = require "polydde.fit.vector"

---@class polydde.PredictOptions
---@field at? integer|(number|string)[] Times or dates, or a count of even times; 101.
---@field level? number 0.95.
---@field noise? boolean Add that of the observations, to what was fitted.
---@field group? string By default all.
---@field columns? string[] States and outputs; all, or in a large model those that were fitted.
---@field draws? integer How many of the posterior's to solve; all, or fewer for many times.
---@field seed? integer
---@field jobs? integer

---@class polydde.Forecast: { [string]: polydde.Band } A band for each state and output.
---@field t number[]
---@field groups? polydde.Forecast[] With several groups, these have the bands, and each a `name`.
---@field warnings string[]
local Forecast = {}

---@class polydde.fit.ForecastParts What a column of the same name cannot hide.
---@field sample polydde.fit.Sample
---@field options polydde.PredictOptions
---@field times number[]
---@field names string[]
---@field groups { name: string?, bands: polydde.Band[] }[]
---@field warnings string[]

local FIELDS = { "at", "level", "noise", "group", "columns", "draws", "seed", "jobs" }
local STREAM = 3
local DEFAULT_TIMES, MOST_COLUMNS = 101, 30
local FEWEST_DRAWS = 2000 -- They place the 2.5% point to 6% of a standard deviation.
local USUAL_VALUES = 1000000 -- More draws are used while they give no more values than this.

---Draws the bands with the data, as SVG, PNG or PDF.
---@param path string
function Forecast:plot(path)
  local parts = private.of(self, "forecast", "plot")
  local figure = require "polydde.fit.picture"(parts.sample.state, parts.sample, parts.options)
  require("polydde.output.plot").figure(path, figure)
end

---Writes the bands as CSV or JSON, by the extension.
---@param path string
function Forecast:write(path)
  local tables = require "polydde.fit.tables"
  tables.write(path, "forecast", tables.forecast(private.of(self, "forecast", "write")))
end

local metatable = { __index = Forecast }

---@param state polydde.fit.State
---@param given any
---@return number[]
local function times_of(state, given)
  local predictor, times = state.objective.predictor, {}
  if type(given) ~= "table" then
    local finish = predictor.finish
    for _, group in ipairs(state.objective.groups) do
      finish = math.max(finish, group.times[#group.times])
    end
    local count = require("polydde.options").times(given == nil and DEFAULT_TIMES or given, "at")
    return vector.spaced(predictor.start, finish, count)
  end
  for i, time in ipairs(check.list(given, "at", "points")) do
    times[i] = state.records:time(time, ("at[%d]"):format(i))
  end
  return times[1] and times or check.fail "at: expected at least one time, got an empty list"
end

---@param predictor polydde.fit.Predictor
---@param given any
---@return string[]
local function names_of(predictor, given)
  local all, seen, columns = {}, {}, predictor.model.checked.columns
  columns = (given or #columns <= MOST_COLUMNS) and columns or {}
  for _, list in ipairs { predictor.fitted, columns } do
    for _, name in ipairs(list) do
      all[#all + 1], seen[name] = not seen[name] and name or nil, true
    end
  end
  for _, name in ipairs(given ~= nil and check.list(given, "columns") or {}) do
    check.choice(name, "columns", all)
  end
  return given ~= nil and (given[1] and given or check.fail "columns: expected at least one name")
    or all
end

---@param objective polydde.fit.Objective
---@param name string
---@param group polydde.fit.Group
---@return (fun(random: polydde.fit.Random, value: number, x: number[]): number)? # If fitted.
local function noise_of(objective, name, group)
  local like
  for _, list in ipairs { group.observations, objective.observations } do
    for _, o in ipairs(like and {} or list) do
      if o.target.name == name and like and like.weight ~= o.weight and not o.family.counts then
        check.fail("noise: the weights of %s vary, so that of a new observation is not known", name)
      end
      like = o.target.name == name and o or like
    end
  end
  local factor = like and (like.family.counts and 1 or like.weight ^ -0.5)
  return like
    and function(random, value, x)
      local spread = like.spread > 0 and factor * x[#objective.parameters + like.spread] or nil
      return check.is_finite(value) and like.family.draw(random, value, spread) or value
    end
end

---@param parts polydde.fit.ForecastParts
---@param group polydde.fit.Group
---@param seed integer
---@return fun(x: number[], draw: integer): number[][]
local function curves_of(parts, group, seed)
  local objective, ascending, place_of, noises = parts.sample.state.objective, {}, {}, {}
  for _, t in ipairs(require("polydde.native.statistics").sorted(parts.times)) do
    ascending[#ascending + 1] = t ~= ascending[#ascending] and t or nil
    place_of[t] = #ascending
  end
  for c, name in ipairs(parts.options.noise and parts.names or {}) do
    noises[c] = noise_of(objective, name, group)
  end
  local rtol = math.min(parts.sample.rtol, objective.predictor.rough_rtol)
  return function(x, draw)
    local columns, curves = objective.predictor:predict(group, x, ascending, rtol, parts.names), {}
    for c, name in ipairs(parts.names) do
      local column, curve, noise = columns[name], {}, noises[c]
      local random = noise and Random.new(seed, STREAM, group.first, draw, c)
      local first = random and random.state
      for i, t in ipairs(parts.times) do
        if random then
          random.state = first -- Each time has its own band, which the same numbers keep smooth.
        end
        curve[i] = noise and noise(random, column[place_of[t]], x) or column[place_of[t]]
      end
      curves[c] = curve
    end
    return curves
  end
end

---@param parts polydde.fit.ForecastParts
---@return polydde.Forecast
local function publish(parts)
  local groups = {}
  for i, group in ipairs(parts.groups) do
    groups[i] = { name = group.name, t = parts.times, warnings = parts.warnings }
    for c, name in ipairs(parts.names) do
      groups[i][name] = group.bands[c]
    end
  end
  local forecast = groups[2] and { t = parts.times, groups = groups, warnings = parts.warnings }
    or groups[1]
  private.keep(forecast, "forecast", parts)
  return setmetatable(forecast, metatable)
end

---@param sample polydde.fit.Sample
---@param given? polydde.PredictOptions
---@return polydde.Forecast
return function(sample, given)
  given = check.fields(given == nil and {} or given, "predict", FIELDS)
  local objective, sharing = sample.state.objective, parallel.sharing(given, sample.sharing)
  local level = require "polydde.fit.level"(given.level)
  check.boolean(given.noise or false, "noise")
  local parts = { sample = sample, options = given, groups = {}, warnings = {} }
  parts.times, parts.names =
    times_of(sample.state, given.at), names_of(objective.predictor, given.columns)
  local groups = bands.groups(objective.groups, given.group)
  local affordable = math.max(USUAL_VALUES // (#parts.times * #parts.names * #groups), FEWEST_DRAWS)
  local draws = check.integer(given.draws == nil and affordable or given.draws, "draws", 1)
  local cells = math.min(draws, #sample.draws[1]) * #parts.times * #parts.names
  check.limit(cells, "predict (draws multiplied by times and columns)", "values")
  for i, group in ipairs(groups) do
    local request = {
      curves = curves_of(parts, group, sharing.seed),
      draws = draws,
      level = level,
      sharing = sharing,
    }
    local list, warning = bands.over_draws(sample, request)
    parts.groups[i], parts.warnings[#parts.warnings + 1] =
      { name = group.name, bands = list }, warning
  end
  return publish(parts)
end
