-- polydde.fit: parameters from data, by bounded least squares.
local Derivatives = require "polydde.fit.derivatives"
local Instance = require "polydde.instance"
local Objective = require "polydde.fit.objective"
local Predictor = require "polydde.fit.predictor"
local Search = require "polydde.fit.search"
local check = require "polydde.check"
local object = require "polydde.series.object"
local options = require "polydde.options"
local targets = require "polydde.fit.targets"

---@alias polydde.ByRow number|string|number[]|fun(t: number, observed: number): number

---@class polydde.FitOptions: polydde.SolveOptions
---@field data polydde.Series|string|table A series, or what polydde.series makes one from.
---@field free table<string, polydde.Free|number>|string[] A number is the start.
---@field observe? fun(t: number, y: polydde.State, z: table, p: table): table|number By column.
---@field weights? polydde.ByRow|table<string, polydde.ByRow> Of the squared residuals.
---@field sd? polydde.ByRow|table<string, polydde.ByRow> Gives the weights 1 / sd^2.
---@field log? boolean|string[] Compare logarithms: of every column, or of these.
---@field max_iterations? integer 200.
---@field on_iteration? fun(iteration: integer, rss: number)

---@class polydde.Fit
---@field params table<string, any> The fitted values and the option `params`: ready for `solve`.
---@field stderr table<string, number> Infinite for a parameter that the data do not determine.
---@field correlation table<string, table<string, number>>
---@field rss number The weighted sum of squared residuals.
---@field observations integer How many were fitted.
---@field converged boolean
---@field solution polydde.Solution With the fitted values.
---@field warnings string[]
---@field stats { iterations: integer, solves: integer, failures: integer }
local Fit = {}
Fit.__index = Fit

local OWN_OPTIONS =
  { "data", "free", "observe", "weights", "sd", "log", "max_iterations", "on_iteration" }
local DEFAULT_ITERATIONS = 200

-- A trial point that takes this much more work than the start counts as failed.
local STEP_GROWTH, LEAST_STEP_LIMIT = 100, 100000

---@type table<polydde.Fit, fun(): polydde.Figure>
local figures = setmetatable({}, { __mode = "k" })

---Draws the data, the fitted curves and the kernels as SVG, PNG or PDF.
---@param path string
function Fit:plot(path)
  local figure = figures[self] or check.expected("plot", "a fit, as in fit:plot(path)", self)
  require("polydde.output.plot").figure(path, figure())
end

---@param given any
---@return polydde.Series
local function checked_data(given)
  if type(given) ~= "string" and type(given) ~= "table" then
    check.expected("data", "a series, a file's name or a table of columns", given)
  end
  return object.is(given) and given or require "polydde.series"(given)
end

---The names that the model's values go by: its states, or the keys of what `observe` returns.
---@param predictor polydde.fit.Predictor
---@param data polydde.Series
---@param start number[]
---@return string[]
local function output_names(predictor, data, start)
  if not predictor.observe then
    return predictor.model.states
  end
  predictor.lone_column = #data.columns == 1 and data.columns[1] or nil
  for row, t in ipairs(data.t) do
    for _, values in ipairs(object.contents(data).values) do
      if values[row] == values[row] then
        return check.names(predictor:predict(start, { t })[1])
      end
    end
  end
  check.fail "data: every observation is missing"
end

---@param objective polydde.fit.Objective
---@param warnings string[] Is added to.
local function check_coverage(objective, warnings)
  local predictor, times = objective.predictor, objective.times
  local free, span = #predictor.parameters, predictor.options.tspan or predictor.model.tspan
  if objective.count < free then
    check.fail("fit: %d free parameters need as many observations, got %d", free, objective.count)
  end
  check.limit(objective.count * free, "fit: observations times free parameters", "data_cells")
  local reach = ("the data run from t = %s to %s, and tspan from %s to %s"):format(
    check.describe(times[1]),
    check.describe(times[#times]),
    check.describe(span[1]),
    check.describe(span[2])
  )
  if times[#times] <= span[1] or (times[#times] > span[2] and predictor.options.tspan) then
    check.fail("fit: %s; change tspan, or the data's times", reach)
  end
  warnings[#warnings + 1] = times[1] < span[1]
      and reach .. ": earlier data are fitted by the history"
    or nil
  warnings[#warnings + 1] = times[#times] > span[2] and reach .. ": the model was solved further"
    or nil
end

---@param objective polydde.fit.Objective
---@param start number[]
---@return polydde.fit.Point
local function starting_point(objective, start)
  local point, predictor = objective:evaluate(start), objective.predictor
  predictor.max_steps = predictor.max_steps
    or predictor.model.options.max_steps
    or math.max(STEP_GROWTH * point.steps, LEAST_STEP_LIMIT)
  return point
end

---Over the whole of tspan, unless the fitted model fails after the data.
---@param search polydde.fit.Search
---@param warnings string[] Is added to.
---@return polydde.Solution
local function fitted_solution(search, warnings)
  local predictor, times = search.objective.predictor, search.objective.times
  local model, span = predictor.model, predictor.options.tspan or predictor.model.tspan
  local settings = predictor:solve_options(search.point.x, math.max(span[2], times[#times]))
  settings.at = settings.at or false
  local solved, result = pcall(model.solve, model, settings)
  if solved then
    table.move(result.warnings, 1, #result.warnings, #warnings + 1, warnings)
    return result
  elseif type(result) ~= "table" or not result.solution or result.code == "cancelled" then
    error(predictor.interruption and predictor.interruption[1] or result, 0)
  end
  warnings[#warnings + 1] = "the fitted model fails after the data: " .. tostring(result)
  return result.solution
end

---@param model polydde.Model
---@param given polydde.FitOptions
---@param warnings string[] Is added to.
---@return polydde.fit.Search
local function prepare(model, given, warnings)
  local own, solve_options = options.split(given, "fit", OWN_OPTIONS)
  local data, start = checked_data(own.data), {}
  local parameters = require "polydde.fit.free"(own.free, model.params, solve_options.params or {})
  local predictor = Predictor.new(model, solve_options, parameters)
  predictor.observe = own.observe ~= nil and check.func(own.observe, "observe") or nil
  for j, parameter in ipairs(parameters) do
    start[j] = parameter.start
  end
  table.move(data.warnings, 1, #data.warnings, 1, warnings)
  local outputs = output_names(predictor, data, start)
  local objective = Objective.new(predictor, targets.new(data, outputs, own, warnings))
  check_coverage(objective, warnings)
  predictor:lower_atol(objective.targets)
  return Search.new {
    objective = objective,
    derivatives = Derivatives.new(objective, parameters),
    parameters = parameters,
    max_iterations = check.integer(own.max_iterations or DEFAULT_ITERATIONS, "max_iterations", 1),
    on_iteration = own.on_iteration ~= nil and check.func(own.on_iteration, "on_iteration") or nil,
    point = starting_point(objective, start),
  }
end

---@param model polydde.Model
---@param given polydde.FitOptions
---@return polydde.Fit
return function(model, given)
  local warnings = {}
  local search = prepare(Instance.check_model(model, "fit"), given, warnings)
  local objective, start = search.objective, search.point.x
  search:run()
  local fit, best = require "polydde.fit.verdict"(search, warnings), search.point
  fit.params, fit.rss = objective.predictor:params(best.x), best.norm ^ 2
  fit.observations, fit.warnings = objective.count, warnings
  fit.solution = fitted_solution(search, warnings)
  fit.stats =
    { iterations = search.iterations, solves = objective.solves, failures = objective.failures }
  figures[fit] = function()
    return require "polydde.fit.picture"(objective, best.x, start)
  end
  return setmetatable(fit, Fit)
end
