-- fit:posterior: draws of the free parameters, and what they say.
local Frame = require "polydde.fit.frame"
local Proposal = require "polydde.fit.proposal"
local Sampler = require "polydde.fit.sampler"
local check = require "polydde.check"
local coordinates = require "polydde.fit.coordinates"
local mixing = require "polydde.fit.mixing"
local parallel = require "polydde.fit.parallel"
local private = require "polydde.fit.private"
local statistics = require "polydde.native.statistics"
local vector = require "polydde.fit.vector"

---@class polydde.PosteriorOptions
---@field draws? integer Of all chains together, after their warm-up; 20,000.
---@field chains? integer 4.
---@field level? number Of `lower` and `upper`; 0.95.
---@field seed? integer The fit's.
---@field jobs? integer The fit's.

---@class polydde.Posterior Each table is by parameter, and has any sigma or dispersion too.
---@field names string[]
---@field draws table<string, number[]> Chain after chain.
---@field mean table<string, number>
---@field sd table<string, number>
---@field median table<string, number>
---@field lower table<string, number>
---@field upper table<string, number>
---@field rhat table<string, number>
---@field ess table<string, number> The effective sample size.
---@field level number
---@field mixed boolean
---@field warnings string[]
---@field stats table<"chains"|"warmup"|"acceptance"|"failures"|"rtol", number>
local Posterior = {}
Posterior.__index = Posterior

---@class polydde.fit.Sample What the methods of a posterior work from.
---@field state polydde.fit.State
---@field draws number[][] By parameter, and then by spread.
---@field mixed boolean
---@field rtol number
---@field sharing polydde.fit.Sharing

local FIELDS = { "draws", "chains", "level", "seed", "jobs" }
local DEFAULT_DRAWS, DEFAULT_CHAINS, MOST_CHAINS, SHORTEST_CHAIN = 20000, 4, 256, 10
local UNMIXED_RHAT, UNMIXED_ESS = 1.05, 100
local ROUGH_RHAT, ROUGH_ESS = 1.01, 400 -- The advice of Vehtari and others.
local LOOSEST_RTOL, DEVIANCE_ERROR = 1e-4, 0.005 -- It changes a density by a quarter of a percent.
local RIVAL_DEVIANCE = 12 -- A minimum further up has under 1/400 of the density.
local MANY_FAILURES = 0.01
local ADRIFT = 1e6 -- Of a parameter's size.

---Bands for the states and outputs.
---@param predict_options? polydde.PredictOptions
---@return polydde.Forecast
function Posterior:predict(predict_options)
  return require "polydde.fit.forecast"(private.of(self, "posterior", "predict"), predict_options)
end

---A band for the density of a delay's kernel.
---@param key string|integer The delay's.
---@param kernel_options? { at: number[]?, level: number?, group: string? }
---@return polydde.KernelBand
function Posterior:kernel(key, kernel_options)
  return require("polydde.fit.kernels").band(
    private.of(self, "posterior", "kernel"),
    key,
    kernel_options
  )
end

---Draws the data and the kernels with their bands, as SVG, PNG or PDF.
---@param path string
---@param predict_options? polydde.PredictOptions The picture reaches the last of `at`.
function Posterior:plot(path, predict_options)
  local sample = private.of(self, "posterior", "plot")
  local figure = require "polydde.fit.picture"(sample.state, sample, predict_options or {})
  require("polydde.output.plot").figure(path, figure)
end

---Writes the draws as CSV or JSON, by the extension.
---@param path string
function Posterior:write(path)
  private.of(self, "posterior", "write")
  require("polydde.fit.tables").write(path, "draws", require("polydde.fit.tables").draws(self))
end

---@param state polydde.fit.State
---@param axes polydde.fit.Coordinate[]
---@param rtol number
---@return fun(u: number[]): number, number[], string?
local function density_at(state, axes, rtol)
  local objective, count = state.objective, #state.objective.parameters
  local likelihood, spreads = objective.likelihood, {}
  return function(u)
    local values, density = {}, 0
    for j = 1, #axes do
      local value, prior = axes[j].value(u[j])
      values[j], density = value, density + prior + (value - value)
    end
    if density - density ~= 0 then
      return -math.huge, values
    end
    local fitted = objective:attempt(objective.values, objective, values, rtol)
    if not fitted then
      return -math.huge, values, objective.last_failure
    end
    table.move(values, count + 1, #axes, 1, spreads)
    density = density - likelihood:deviance(fitted, spreads) / 2
    return density < math.huge and density or -math.huge, values
  end
end

---The loosest tolerance that leaves the density as it is, at the estimate and about it.
---@param state polydde.fit.State
---@param axes polydde.fit.Coordinate[]
---@param proposal polydde.fit.Proposal
---@return number
local function choose_rtol(state, axes, proposal)
  local predictor, places, exact = state.objective.predictor, {}, {}
  for i, offset in ipairs { 0, 2, -2 } do
    local z = {}
    for k = 1, #axes do
      z[k] = offset / math.sqrt(#axes)
    end
    places[i] = proposal:position(z)
    exact[i] = density_at(state, axes, predictor.rtol)(places[i])
  end
  local rtol = predictor.options.rtol or math.min(LOOSEST_RTOL, 100 * predictor.rough_rtol)
  while rtol > 2 * predictor.rtol do
    local suits = true
    for i, u in ipairs(places) do
      suits = suits and 2 * math.abs(density_at(state, axes, rtol)(u) - exact[i]) < DEVIANCE_ERROR
    end
    if suits then
      return rtol
    end
    rtol = rtol / 10
  end
  return predictor.rtol
end

---@param state polydde.fit.State
---@param j integer
---@return number
local function size_of(state, j)
  return math.max(math.abs(state.search.point.x[j]), state.search.parameters[j].scale)
end

---A bound is infinitely far in u, so an estimate beside one is moved inside.
---@param state polydde.fit.State
---@param axes polydde.fit.Coordinate[]
---@param x number[]
---@return number[] u
---@return number[] slopes
local function position(state, axes, x)
  local u, slopes, parameters = {}, {}, state.objective.parameters
  for j, parameter in ipairs(parameters) do
    local size = math.min(size_of(state, j), (parameter.max - parameter.min) / 2)
    local margin = math.min(1 / vector.norm(state.jacobian[j]), size / 2) / 2
    u[j], slopes[j] =
      axes[j].position(math.min(math.max(x[j], parameter.min + margin), parameter.max - margin))
  end
  for k, value in ipairs(state.search.point.spreads) do
    local spread, most = state.objective.likelihood.spreads[k], 1
    for _, row in ipairs(spread.rows) do
      most = math.max(most, state.search.point.values[row])
    end
    -- A dispersion above the counts adds less than their Poisson variance.
    local j = #parameters + k
    u[j], slopes[j] =
      axes[j].position(spread.kind == "sigma" and value or math.min(value, 3 * most)), 0
  end
  return u, slopes
end

---@param state polydde.fit.State
---@param axes polydde.fit.Coordinate[]
---@param chains integer
---@return polydde.fit.Proposal
local function first_proposal(state, axes, chains)
  local estimate, slopes = position(state, axes, state.search.point.x)
  local modes, columns, widest = { estimate }, {}, {}
  for i = 2, math.min(#state.minima, chains) do
    local is_rival = state.minima[i].deviance < state.search.point.deviance + RIVAL_DEVIANCE
    modes[#modes + 1] = is_rival and position(state, axes, state.minima[i].x) or nil
  end
  for j, axis in ipairs(axes) do
    columns[j], widest[j] =
      vector.scaled(state.jacobian[j] or state.jacobian[1], slopes[j]), axis.widest
  end
  return Proposal.new(Frame.new(columns, widest, estimate), modes)
end

---@param posterior polydde.Posterior
---@param name string
---@param chains number[][]
---@param count integer Of the draws that are kept.
---@param scores number[]
local function summarise(posterior, name, chains, count, scores)
  local draws = {}
  for index, chain in ipairs(chains) do
    table.move(chain, 1, (count + #chains - index) // #chains, #draws + 1, draws)
  end
  local sorted, mean, variance = statistics.sorted(draws), vector.moments(draws)
  posterior.draws[name], posterior.mean[name], posterior.sd[name] = draws, mean, math.sqrt(variance)
  for field, sign in pairs { lower = -1, median = 0, upper = 1 } do
    posterior[field][name] = vector.quantile(sorted, (1 + sign * posterior.level) / 2)
  end
  posterior.rhat[name], posterior.ess[name] = mixing.diagnose(chains, scores)
end

---@param posterior polydde.Posterior
---@param most_rhat number
---@param least_ess number
---@return string? # The parameters that miss them, and by how much.
local function lagging(posterior, most_rhat, least_ess)
  local names, rhat, ess = {}, 1, math.huge
  for _, name in ipairs(posterior.names) do
    if not (posterior.rhat[name] <= most_rhat and posterior.ess[name] >= least_ess) then
      names[#names + 1] = name
      rhat, ess = math.max(rhat, posterior.rhat[name]), math.min(ess, posterior.ess[name])
    end
  end
  return names[1] and ("%s (R-hat %.3g, effective draws %.0f)"):format(check.join(names), rhat, ess)
end

---@param posterior polydde.Posterior
---@param state polydde.fit.State
---@param tally polydde.fit.Tally
local function judge(posterior, state, tally)
  local warnings, open = posterior.warnings, {}
  local unmixed, rough =
    lagging(posterior, UNMIXED_RHAT, UNMIXED_ESS), lagging(posterior, ROUGH_RHAT, ROUGH_ESS)
  posterior.mixed = not unmixed
  warnings[1] = unmixed
      and (
        "the chains have not mixed, so do not trust the posterior: %s. Give more draws,"
        .. " or bounds or priors for what the data leave open"
      ):format(unmixed)
    or rough and ("the posterior is only rough, so give more draws: %s"):format(rough)
    or nil
  for j, parameter in ipairs(state.objective.parameters) do
    local is_free = not parameter.prior and parameter.max - parameter.min == math.huge
    local settled = posterior.sd[parameter.label] < ADRIFT * size_of(state, j)
    local no_effect = state.stderr[j] == math.huge and (unmixed or rough)
    open[#open + 1] = is_free and (no_effect or not settled) and parameter.label or nil
  end
  if open[1] then
    posterior.mixed = false
    local warning =
      "with a flat prior and no bound, there may be no posterior for %s: give bounds or a prior"
    warnings[#warnings + 1] = warning:format(check.join(open))
  end
  if not state.converged then
    warnings[#warnings + 1] = "the chains started from a fit that had not converged"
  end
  local failed = tally.failures / (tally.drawn + tally.stepped)
  if failed > MANY_FAILURES then
    local warning =
      "the model failed at %.0f%% of the points tried, which counted as impossible: %s"
    warnings[#warnings + 1] = warning:format(100 * failed, tally.failure)
  end
end

---@param state polydde.fit.State
---@return polydde.fit.Coordinate[]
local function axes_of(state)
  local axes, taken = {}, {}
  for j, parameter in ipairs(state.objective.parameters) do
    axes[j], taken[parameter.label] = coordinates.of_parameter(parameter, size_of(state, j)), true
  end
  for _, spread in ipairs(state.objective.likelihood.spreads) do
    axes[#axes + 1] = coordinates.of_spread(spread)
    axes[#axes].label = (taken[spread.label] and "noise " or "") .. spread.label
  end
  return axes
end

---@param state polydde.fit.State
---@param given? polydde.PosteriorOptions
---@return polydde.Posterior
return function(state, given)
  given = check.fields(given == nil and {} or given, "posterior", FIELDS)
  local chains =
    check.integer(given.chains == nil and DEFAULT_CHAINS or given.chains, "chains", 1, MOST_CHAINS)
  local count = check.integer(
    given.draws == nil and DEFAULT_DRAWS or given.draws,
    "draws",
    SHORTEST_CHAIN * chains
  )
  local level, sharing =
    require "polydde.fit.level"(given.level), parallel.sharing(given, state.sharing)
  local axes, length = axes_of(state), (count - 1) // chains + 1
  check.limit(count * (#axes + 0.0), "draws (multiplied by parameters)", "data_cells")
  local proposal = first_proposal(state, axes, chains)
  local rtol = choose_rtol(state, axes, proposal)
  local sampler = Sampler.new(density_at(state, axes, rtol), proposal, sharing, chains)
    or check.fail "posterior: the priors rule out every point near the fit; give bounds to match"
  local kept, tally = sampler:run(length)

  local posterior = { names = {}, level = level, warnings = {} }
  for field in ("draws mean sd median lower upper rhat ess"):gmatch "%S+" do
    posterior[field] = {}
  end
  local sample, scores =
    { state = state, draws = {}, rtol = rtol, sharing = sharing }, mixing.scores(length * chains)
  for j, axis in ipairs(axes) do
    summarise(posterior, axis.label, kept[j], count, scores)
    posterior.names[j], sample.draws[j] = axis.label, posterior.draws[axis.label]
  end
  posterior.stats = {
    chains = chains,
    warmup = chains * sampler.warmup,
    acceptance = (tally.drawn_accepted + tally.stepped_accepted) / (tally.drawn + tally.stepped),
    failures = tally.failures,
    rtol = rtol,
  }
  judge(posterior, state, tally)
  sample.mixed = posterior.mixed
  private.keep(posterior, "posterior", sample)
  return setmetatable(posterior, Posterior)
end
