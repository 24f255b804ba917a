-- polydde.fit: parameters from data, by the greatest likelihood within bounds.
local Instance = require "polydde.instance"
local Search = require "polydde.fit.search"
local check = require "polydde.check"
local options = require "polydde.options"
local parallel = require "polydde.fit.parallel"
local private = require "polydde.fit.private"

---@alias polydde.ByRow number|string|number[]|fun(t: number, observed: number): number
---@alias polydde.Noise "normal"|"lognormal"|"poisson"|"negbin"

---@class polydde.FitOptions: polydde.SolveOptions, polydde.SeriesOptions
---@field data polydde.Series|string|table A series, or what polydde.series makes one from.
---@field free table<string, polydde.Free|number>|string[] A number is the start.
---@field columns? table<string, string|{ column: string, where: table? }> By state or output.
---@field from? number|string The first time or date to be fitted.
---@field to? number|string
---@field group? string|false The column of groups, each of which has its own solve.
---@field covariates? table<string, string> By parameter, a column that is constant in each group.
---@field doses? polydde.Doses|polydde.Doses[]|false
---@field noise? polydde.Noise|table<string, polydde.Noise> In a table, each has its own spread.
---@field loq? number|string|table<string, number|string> A limit of quantification or a column.
---@field observe? fun(t: number, y: polydde.State, z: table, p: table): table|number By column.
---@field weights? polydde.ByRow|table<string, polydde.ByRow> Of the squared residuals.
---@field sd? polydde.ByRow|table<string, polydde.ByRow> Gives the weights 1 / sd^2.
---@field log? boolean|string[] Lognormal noise: for every column, or for these.
---@field starts? integer 1.
---@field seed? integer 1.
---@field jobs? integer Processes; one for each core.
---@field max_iterations? integer 200.
---@field on_iteration? fun(iteration: integer, rss: number)
---@field on_progress? fun(fraction: number, task: string) For starts, chains and forecasts.

---@class polydde.FitGroup
---@field name string
---@field params table<string, any> With its own parameters and its covariates.
---@field stderr table<string, number>
---@field rss number
---@field observations integer
---@field solution polydde.Solution With its doses.

---@class polydde.Minimum
---@field params table<string, number> The free ones.
---@field loglik number
---@field rss number
---@field count integer The starts that ended there.
---@field converged boolean

---@class polydde.Fit A parameter of one group is named as in "V[12]".
---@field params table<string, any> The shared values and the option `params`: ready for `solve`.
---@field stderr table<string, number> Infinite for a parameter that the data do not determine.
---@field correlation table<string, table<string, number>>
---@field rss number The weighted sum of squared residuals.
---@field loglik number
---@field aic number
---@field sigma? number|table<string, number> Of normal or lognormal noise, at a weight of 1.
---@field dispersion? number|table<string, number> Of negbin noise, whose variance is m + m^2 / it.
---@field observations integer How many were fitted.
---@field censored integer How many of those were only limits.
---@field converged boolean
---@field groups? polydde.FitGroup[] In the order of the file.
---@field minima polydde.Minimum[] The distinct ones, best first.
---@field solution? polydde.Solution With the fitted values, unless there are several groups.
---@field warnings string[]
---@field stats { iterations: integer, solves: integer, failures: integer }
local Fit = {}
Fit.__index = Fit

---@class polydde.fit.State What the methods of a fit work from.
---@field search polydde.fit.Search The one that found the estimate.
---@field objective polydde.fit.Objective
---@field records polydde.fit.Records
---@field start number[]
---@field minima polydde.fit.Minimum[]
---@field stderr number[]
---@field converged boolean
---@field jacobian number[][]
---@field sharing polydde.fit.Sharing

local OWN_OPTIONS = {}
for name in
  ([[data free columns from to group covariates doses noise loq observe weights sd log starts seed
  jobs max_iterations on_iteration on_progress]]):gmatch "%S+"
do
  OWN_OPTIONS[#OWN_OPTIONS + 1] = name
end
for _, name in ipairs(require("polydde.series.options").file) do
  OWN_OPTIONS[#OWN_OPTIONS + 1] = name ~= "interpolation" and name ~= "outside" and name or nil
end
local DEFAULT_ITERATIONS, DEFAULT_SEED, MOST_STARTS = 200, 1, 100000
local RIVAL_LOGLIK = 2 -- A minimum this near the best is not ruled out by the data.

---Draws the data, the fitted curves and the kernels as SVG, PNG or PDF.
---@param path string
function Fit:plot(path)
  require("polydde.output.plot").figure(
    path,
    require "polydde.fit.picture"(private.of(self, "fit", "plot"))
  )
end

---The profile-likelihood interval of a free parameter.
---@param name string
---@param profile_options? { level: number?, group: string? }
---@return polydde.Interval
function Fit:profile(name, profile_options)
  return require "polydde.fit.profile"(private.of(self, "fit", "profile"), name, profile_options)
end

---Draws from the posterior of the free parameters.
---@param posterior_options? polydde.PosteriorOptions
---@return polydde.Posterior
function Fit:posterior(posterior_options)
  return require "polydde.fit.posterior"(private.of(self, "fit", "posterior"), posterior_options)
end

---Over the whole of tspan, unless the fitted model fails after the data.
---@param state polydde.fit.State
---@param group polydde.fit.Group
---@param warn fun(warning: string)
---@return polydde.Solution
local function fitted_solution(state, group, warn)
  local predictor, model = state.objective.predictor, group.model
  local finish = math.max(predictor.finish, group.times[#group.times])
  local settings = predictor:solve_options(group, state.search.point.x, finish, predictor.rtol)
  settings.at = settings.at or false
  local solved, result = pcall(model.solve, model, settings)
  if solved then
    for _, warning in ipairs(result.warnings) do
      warn(warning)
    end
    return result
  elseif type(result) ~= "table" or not result.solution or result.code == "cancelled" then
    error(predictor.interruption and predictor.interruption[1] or result, 0)
  end
  warn("the fitted model fails after the data: " .. tostring(result))
  return result.solution
end

---@param state polydde.fit.State
---@param warnings string[] Is added to.
---@return polydde.FitGroup[]
local function describe_groups(state, warnings)
  local objective, point, list, seen = state.objective, state.search.point, {}, {}
  ---@param warning string
  local function warn(warning)
    warnings[#warnings + 1], seen[warning] = not seen[warning] and warning or nil, true
  end
  for i, group in ipairs(objective.groups) do
    local stderr, rows = {}, {}
    for j, parameter in ipairs(objective.parameters) do
      if (parameter.group or group) == group then
        stderr[parameter.name] = state.stderr[j]
      end
    end
    for row = group.first, group.last do
      rows[#rows + 1] = row
    end
    list[i] = {
      name = group.name,
      params = objective.predictor:params(group, point.x),
      stderr = stderr,
      rss = objective.likelihood:rss(point.values, rows),
      observations = #rows,
      solution = fitted_solution(state, group, warn),
    }
  end
  return list
end

---@param state polydde.fit.State
---@param values number[]
---@return table<string, number>
local function labelled(state, values)
  local by_label = {}
  for j, parameter in ipairs(state.objective.parameters) do
    by_label[parameter.label] = values[j]
  end
  return by_label
end

---@param fit polydde.Fit
---@param state polydde.fit.State
---@param starts integer
local function add_minima(fit, state, starts)
  fit.minima = {}
  for i, minimum in ipairs(state.minima) do
    fit.minima[i] = {
      params = labelled(state, minimum.x),
      loglik = -minimum.deviance / 2,
      rss = minimum.rss,
      count = minimum.count,
      converged = i == 1 and fit.converged or i > 1 and minimum.settled,
    }
  end
  local best, second = fit.minima[1], fit.minima[2]
  if second and best.loglik - second.loglik < RIVAL_LOGLIK then
    local warning = "another minimum fits nearly as well: its log-likelihood is lower by only %.2g"
    table.insert(fit.warnings, warning:format(best.loglik - second.loglik))
  elseif second and best.count == 1 then
    local warning = "only one of %d starts found this minimum, so more starts may find a better one"
    table.insert(fit.warnings, warning:format(starts))
  end
end

---@param fit polydde.Fit
---@param state polydde.fit.State
local function add_likelihood(fit, state)
  local objective, point = state.objective, state.search.point
  local likelihood = objective.likelihood
  fit.rss, fit.loglik = likelihood:rss(point.values), -point.deviance / 2
  fit.aic = point.deviance + 2 * (#objective.parameters + #likelihood.spreads)
  for k, spread in ipairs(likelihood.spreads) do
    fit[spread.kind] = spread.column and (fit[spread.kind] or {}) or point.spreads[k]
    if spread.column then
      fit[spread.kind][spread.column] = point.spreads[k]
    end
  end
  fit.observations, fit.censored = #objective.observations, 0
  for _, o in ipairs(objective.observations) do
    fit.censored = fit.censored + (o.side and 1 or 0)
  end
end

---@param state polydde.fit.State
---@param own polydde.FitOptions
---@param warnings string[] Is added to.
---@return polydde.fit.Minimum[]
local function find_minima(state, own, warnings)
  local objective, predictor = state.objective, state.objective.predictor
  local evaluate = own.starts == 1 and objective.evaluate or objective.try
  local point = evaluate(objective, state.start, predictor.rtol)
  predictor:limit_steps(objective.groups)
  if own.starts > 1 then
    return require "polydde.fit.starts"(objective, state.start, own, state.sharing, warnings)
  end
  local search = Search.new(objective, point, own.max_iterations)
  search.on_iteration = own.on_iteration
  search:approach()
  search:finish()
  local best = search.point
  local rss = objective.likelihood:rss(best.values)
  return { { x = best.x, deviance = best.deviance, rss = rss, count = 1, search = search } }
end

---@param given any
---@return polydde.FitOptions own
---@return polydde.SolveOptions
local function split(given)
  local own, solve_options = options.split(given, "fit", OWN_OPTIONS)
  own.max_iterations = check.integer(own.max_iterations or DEFAULT_ITERATIONS, "max_iterations", 1)
  own.starts = check.integer(own.starts == nil and 1 or own.starts, "starts", 1, MOST_STARTS)
  for _, name in ipairs { "on_iteration", "on_progress" } do
    own[name] = own[name] ~= nil and check.func(own[name], name) or nil
  end
  return own, solve_options
end

---@param model polydde.Model
---@param given polydde.FitOptions
---@return polydde.Fit
return function(model, given)
  Instance.check_model(model, "fit")
  local own, solve_options = split(given)
  local warnings = {}
  local state =
    { sharing = parallel.sharing(own, { seed = DEFAULT_SEED, on_progress = own.on_progress }) }
  state.objective, state.start, state.records =
    require "polydde.fit.problem"(model, own, solve_options, warnings)
  state.minima = find_minima(state, own, warnings)
  state.search = state.minima[1].search
  local objective, verdict = state.objective, require "polydde.fit.verdict"(state.search, warnings)
  state.stderr, state.jacobian, state.converged =
    verdict.stderr, verdict.jacobian, verdict.converged
  local groups = describe_groups(state, warnings)
  local fit = {
    params = groups[2] and objective.predictor:params(nil, state.search.point.x)
      or groups[1].params,
    stderr = labelled(state, verdict.stderr),
    correlation = verdict.correlation,
    converged = verdict.converged,
    groups = groups[1].name and groups,
    solution = not groups[2] and groups[1].solution or nil,
    warnings = warnings,
    stats = {
      iterations = state.search.iterations,
      solves = objective.solves,
      failures = objective.failures,
    },
  }
  add_likelihood(fit, state)
  add_minima(fit, state, own.starts)
  private.keep(fit, "fit", state)
  return setmetatable(fit, Fit)
end
