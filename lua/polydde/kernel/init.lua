-- The constructors of kernels: distributions of lags.
local check = require "polydde.check"
local fields = require "polydde.kernel.fields"
local object = require "polydde.kernel.object"

---@class polydde.kernel
local kernel = {}

local create, huge = object.create, math.huge

local FIELDS = {
  uniform = { "min", "max" },
  beta = { "min", "max", "p", "q", "alpha", "beta" },
  polynomial = { "min", "max", "coefficients", "normalize" },
  triangular = { "min", "mode", "max" },
  density = { "min", "max", "pdf", "normalize" },
  exponential = { "mean", "rate", "shift", "max" },
  gamma = { "shape", "scale", "rate", "mean", "sd", "shift", "max" },
  lognormal = { "mu", "sigma", "mean", "sd", "shift", "max" },
  weibull = { "shape", "scale", "shift", "max" },
  pareto = { "min", "shape", "shift", "max" },
}

local ALTERNATIVES = {
  p = { "p", "alpha" },
  q = { "q", "beta" },
  exponential = { "mean", "rate" },
  gamma_shape = { "shape", "sd" },
  gamma_scale = { "scale", "rate", "mean" },
  lognormal_centre = { "mu", "mean" },
  lognormal_spread = { "sigma", "sd" },
}

---@class polydde.Window
---@field min number The least lag, >= 0.
---@field max number The greatest lag.

---The other fields describe the distribution before both of these.
---@class polydde.ShiftAndCut
---@field shift? number Moves it to later lags.
---@field max? number The final lag at which it is cut, to be scaled to 1 again.

---The same weight for every lag from min to max.
---@param spec polydde.Window
---@return polydde.Kernel
function kernel.uniform(spec)
  local where = "kernel.uniform"
  local min, max = fields.window(where, check.fields(spec, where, FIELDS.uniform))
  return create(where, "beta", min, max, 0, 0)
end

---@class polydde.BetaSpec: polydde.Window
---@field p? number The exponent of tau - min, > -1.
---@field q? number The exponent of max - tau, > -1.
---@field alpha? number p + 1.
---@field beta? number q + 1.

---@param where string
---@param spec polydde.BetaSpec
---@param names string[] The exponent's name, then the shape's.
---@return number
local function exponent(where, spec, names)
  local name = fields.one_of(where, spec, names)
  local offset = name == names[1] and 0 or 1
  return fields.above(where, spec, name, offset - 1) - offset
end

---(tau - min)^p (max - tau)^q.
---@param spec polydde.BetaSpec
---@return polydde.Kernel
function kernel.beta(spec)
  local where = "kernel.beta"
  local min, max = fields.window(where, check.fields(spec, where, FIELDS.beta))
  local p, q = exponent(where, spec, ALTERNATIVES.p), exponent(where, spec, ALTERNATIVES.q)
  if (spec.p == nil) ~= (spec.q == nil) then
    check.fail("%s: give the exponents p and q, or the shapes alpha and beta, not a mix", where)
  end
  return create(where, "beta", min, max, p, q)
end

---@class polydde.PolynomialSpec: polydde.Window
---@field coefficients number[] Of 1, tau, tau^2, ...
---@field normalize? boolean `false` takes it as it is written, sign included.

---@param spec polydde.PolynomialSpec
---@return polydde.Kernel
function kernel.polynomial(spec)
  local where, field = "kernel.polynomial", "kernel.polynomial: coefficients"
  local min, max = fields.window(where, check.fields(spec, where, FIELDS.polynomial))
  if check.limit(#check.list(spec.coefficients, field) - 1, field, "degree") < 0 then
    check.fail("%s: expected at least one number, got an empty list", field)
  end
  local coefficients = check.numbers(spec.coefficients, field)
  local as_written = fields.as_written(where, spec)
  return create(where, "polynomial", min, max, 0, 0, 0, coefficients, nil, as_written)
end

---@class polydde.TriangularSpec: polydde.Window
---@field mode number The lag of the peak, from min to max.

---@param spec polydde.TriangularSpec
---@return polydde.Kernel
function kernel.triangular(spec)
  local where = "kernel.triangular"
  local min, max = fields.window(where, check.fields(spec, where, FIELDS.triangular))
  local mode = fields.above(where, spec, "mode", -huge)
  if mode < min or mode > max then
    local range = ("from min (%s) to max (%s)"):format(check.describe(min), check.describe(max))
    check.expected(where .. ": mode", "a number " .. range, mode)
  end
  return create(where, "triangular", min, max, mode)
end

---Counts, each spread evenly over its bin.
---@param spec polydde.HistogramSpec
---@return polydde.Kernel
function kernel.histogram(spec)
  local edges, counts, warnings = require "polydde.kernel.bins"(spec)
  local histogram = create("kernel.histogram", "histogram", 0, 0, 0, 0, 0, counts, edges)
  object.warnings[histogram] = warnings
  return histogram
end

---@class polydde.DensitySpec
---@field min number The least lag, >= 0.
---@field max number The greatest lag, or `math.huge`.
---@field pdf fun(tau: number): number Called only while the kernel is made, between min and max.
---@field normalize? boolean `false` takes it as it is written, sign included.

---Any density, given as a function.
---@param spec polydde.DensitySpec
---@return polydde.Kernel
function kernel.density(spec)
  local where = "kernel.density"
  local min = fields.lag(where, check.fields(spec, where, FIELDS.density), "min")
  local max = fields.max(where, spec.max, min, "min")
  local pdf = check.func(spec.pdf, "kernel.density: pdf")
  return create(where, "density", min, max, 0, 0, 0, pdf, nil, fields.as_written(where, spec))
end

---Makes a kernel of a family that takes `shift` and `max`.
---@param where string
---@param family string
---@param spec polydde.ShiftAndCut|{ min: number? }
---@param first number
---@param second number
---@return polydde.Kernel
local function shift_and_cut(where, family, spec, first, second)
  local shift = spec.shift == nil and 0 or fields.lag(where, spec, "shift")
  local least = shift + 0.0 + (spec.min or 0)
  local max = spec.max == nil and huge or fields.max(where, spec.max, least, "the least lag")
  return create(where, family, 0, max, first, second, shift)
end

---A gamma distribution's scale, from whichever of `names` is given.
---@param where string
---@param spec table
---@param names string[]
---@param shape number
---@return number
local function gamma_scale(where, spec, names, shape)
  local name = fields.one_of(where, spec, names)
  local value = fields.above(where, spec, name, 0)
  return name == "rate" and 1 / value or name == "mean" and value / shape or value
end

---@class polydde.ExponentialSpec: polydde.ShiftAndCut
---@field mean? number
---@field rate? number 1 / mean.

---@param spec polydde.ExponentialSpec
---@return polydde.Kernel
function kernel.exponential(spec)
  local where = "kernel.exponential"
  check.fields(spec, where, FIELDS.exponential)
  local scale = gamma_scale(where, spec, ALTERNATIVES.exponential, 1)
  return shift_and_cut(where, "gamma", spec, 1, scale)
end

---`shape` with one of `scale`, `rate` and `mean`; or `mean` and `sd`.
---@class polydde.GammaSpec: polydde.ShiftAndCut
---@field shape? number
---@field scale? number
---@field rate? number
---@field mean? number
---@field sd? number

---(mean / sd)^2, made whole if only rounding keeps it from being an Erlang kernel's.
---@param where string
---@param spec polydde.GammaSpec
---@return number
local function shape_from_moments(where, spec)
  local shape = (fields.above(where, spec, "mean", 0) / fields.above(where, spec, "sd", 0)) ^ 2
  local whole = (shape + 0.5) // 1
  return math.abs(shape - whole) <= 2e-15 * shape and whole or shape
end

---tau^(shape - 1) exp(-tau / scale). A whole shape gives Erlang's distribution.
---@param spec polydde.GammaSpec
---@return polydde.Kernel
function kernel.gamma(spec)
  local where = "kernel.gamma"
  check.fields(spec, where, FIELDS.gamma)
  local has_shape = fields.one_of(where, spec, ALTERNATIVES.gamma_shape) == "shape"
  local shape = has_shape and fields.above(where, spec, "shape", 0)
    or shape_from_moments(where, spec)
  local scale = gamma_scale(where, spec, ALTERNATIVES.gamma_scale, shape)
  return shift_and_cut(where, "gamma", spec, shape, scale)
end

---`mu` and `sigma` of the lag's logarithm, or `mean` and `sd` of the lag.
---@class polydde.LognormalSpec: polydde.ShiftAndCut
---@field mu? number
---@field sigma? number
---@field mean? number
---@field sd? number

---log(1 + x), accurate for a small x too.
---@param x number
---@return number
local function log1p(x)
  local sum = 1 + x
  return sum == 1 and x or math.log(sum) * (x / (sum - 1))
end

---@param spec polydde.LognormalSpec
---@return polydde.Kernel
function kernel.lognormal(spec)
  local where = "kernel.lognormal"
  check.fields(spec, where, FIELDS.lognormal)
  local has_mu = fields.one_of(where, spec, ALTERNATIVES.lognormal_centre) == "mu"
  if has_mu ~= (fields.one_of(where, spec, ALTERNATIVES.lognormal_spread) == "sigma") then
    check.fail("%s: give mu and sigma, or mean and sd, not a mix", where)
  elseif has_mu then
    local mu, sigma = fields.above(where, spec, "mu", -huge), fields.above(where, spec, "sigma", 0)
    return shift_and_cut(where, "lognormal", spec, mu, sigma)
  end
  local mean = fields.above(where, spec, "mean", 0)
  local variance = log1p((fields.above(where, spec, "sd", 0) / mean) ^ 2)
  return shift_and_cut(where, "lognormal", spec, math.log(mean) - variance / 2, math.sqrt(variance))
end

---@class polydde.WeibullSpec: polydde.ShiftAndCut
---@field shape number
---@field scale number

---The mass beyond tau is exp(-(tau / scale)^shape).
---@param spec polydde.WeibullSpec
---@return polydde.Kernel
function kernel.weibull(spec)
  local where = "kernel.weibull"
  local shape = fields.above(where, check.fields(spec, where, FIELDS.weibull), "shape", 0)
  return shift_and_cut(where, "weibull", spec, shape, fields.above(where, spec, "scale", 0))
end

---@class polydde.ParetoSpec: polydde.ShiftAndCut
---@field min number The least lag, > 0.
---@field shape number

---The mass beyond tau is (min / tau)^shape.
---@param spec polydde.ParetoSpec
---@return polydde.Kernel
function kernel.pareto(spec)
  local where = "kernel.pareto"
  local shape = fields.above(where, check.fields(spec, where, FIELDS.pareto), "shape", 0)
  return shift_and_cut(where, "pareto", spec, shape, fields.above(where, spec, "min", 0))
end

return setmetatable(kernel, {
  ---Calling a misspelt constructor would otherwise only say that it is nil.
  ---@param name any
  __index = function(_, name)
    check.fail("polydde.kernel: %s", check.unknown("kernel", name, check.names(kernel)))
  end,
})
