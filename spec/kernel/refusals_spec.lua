local fails = require("spec.support.models").fails
local polydde = require "polydde"
local support = require "spec.kernel.support"

local kernel, huge, nan = polydde.kernel, math.huge, 0 / 0

-- stylua: ignore
local FIELDS = {
  { "uniform", { min = 2, max = 2 }, "max: expected a number > min (2), got 2" },
  { "uniform", { min = -1, max = 2 }, "min: expected a finite number >= 0, got -1" },
  { "uniform", { min = 0, max = huge }, "max: expected a finite number" },
  { "uniform", { min = 0, mx = 1 }, 'did you mean "max"' },
  { "beta", { min = 0, max = 1, p = -1, q = 0 }, "p: expected a finite number > -1" },
  { "beta", { min = 0, max = 1, alpha = 1, beta = 0 }, "beta: expected a finite number > 0" },
  { "beta", { min = 0, max = 1, p = 1, q = 1, alpha = 2 }, "p and alpha contradict" },
  { "beta", { min = 0, max = 1, p = 1, beta = 2 }, "not a mix" },
  { "polynomial", { min = 0, max = 2, coefficients = { 1, -1 } }, "negative at tau = 2" },
  { "polynomial", { min = 0, max = 2, coefficients = { 1 - 1e-9, -2, 1 } }, "is negative" },
  { "polynomial", { min = 0, max = 2, coefficients = { 0 } }, "0 everywhere" },
  { "polynomial", { min = 0, max = 2, coefficients = {} }, "at least one number" },
  { "polynomial", { min = 0, max = 2, coefficients = { 1, nan } }, "coefficients[2]" },
  { "polynomial", { min = 0, max = 1e200, coefficients = { 1, 1, 1 } }, "overflows" },
  { "triangular", { min = 1, mode = 4, max = 3 }, "mode: expected a number from min (1)" },
  { "histogram", { edges = { 0, 2, 1 }, counts = { 1, 1 } }, "edges[3]: expected ascending" },
  { "histogram", { edges = { 0, 1, 1 }, counts = { 1, 1 } }, "edges[3]: expected ascending" },
  { "histogram", { edges = { 0, 1 }, counts = { 1, 1 } }, "one more edge than counts" },
  { "histogram", { edges = { 0, 1, 2 }, counts = { 1, -1 } }, "counts[2]" },
  { "histogram", { edges = { 0, 1 }, counts = { 0 } }, "at least one above 0" },
  { "histogram", { from = { 0, 1 }, to = { 2, 3 }, counts = { 1, 1 } }, "from[2]" },
  { "histogram", { edges = { 0, 1 }, to = { 1 }, counts = { 1 } }, "edges and to contradict" },
  { "exponential", { mean = 1, rate = 1 }, "mean and rate contradict" },
  { "exponential", {}, "one of the fields mean" },
  { "gamma", { shape = 2, mean = 1, sd = 1 }, "shape and sd contradict" },
  { "gamma", { shape = 2, scale = 1, rate = 1 }, "scale and rate contradict" },
  { "gamma", { shape = 2, scale = 1, shift = 3, max = 2 }, "max: expected a number > the least" },
  { "gamma", { shape = 2, scale = 1, shift = -1 }, "shift: expected" },
  { "gamma", { shape = 200, mean = 100, max = 1 }, "no mass below max" },
  { "gamma", { mean = 1, sd = 1e-9 }, "use a discrete lag" },
  { "lognormal", { mu = 0, sd = 1 }, "not a mix" },
  { "lognormal", { mu = 0, mean = 1, sigma = 1 }, "mu and mean contradict" },
  { "weibull", { shape = 2, scale = 1, normalize = false }, 'unknown field "normalize"' },
  { "pareto", { min = 0, shape = 2 }, "min: expected a finite number > 0" },
  { "pareto", { min = 2, shape = 2, shift = 1, max = 3 }, "the least lag (3" },
}

local DENSITIES = {
  { 0, 2, "1 - x", "normalize = false" },
  { 0, 2, "(x - 1) ^ 2 - 1e-8", "negative at tau = 1" },
  { 0, 2, "0", "0 wherever it was tried" },
  { 0, huge, "1e-279 * exp(-x)", "underflows" },
  { 0, 2, "sqrt(1 - x)", "not finite at tau = 1" },
  { 0, 2, "sqrt(x - 1)", "not finite" },
  { 0, 2, "abs(x - pi / 3) ^ -0.5", "not finite at tau = 1.047" },
  { 0, 2, "1 + 1e-9 / (x - pi / 3) ^ 2", "not finite at tau = 1.047" },
  { 0, huge, "exp(x)", "not finite" },
  { 0, 2, "1 / x", "not integrable at tau = 0" },
  { 0, 2, "1 + 1e-12 / x", "not integrable at tau = 0" },
  { 1, 2, "(2 - x) ^ -1.5", "not integrable at tau = 2" },
  { 0, 0.5, "-1 / (x * log(x))", "not integrable" },
  { 1, huge, "1 / x", "not integrable towards infinity" },
  { 0, huge, "exp(-x) + 1e-20", "not integrable towards infinity" },
  { 0, 2, "nil", "pdf must return a number, but returned nil" },
  { 0, 2, "'1'", "returned a string" },
  { 0, 2, "undefined(x)", "pdf:1:" },
}

local VALID = {
  uniform = { min = 1, max = 2 },
  beta = { min = 1, max = 2, p = 0.5, q = 2 },
  polynomial = { min = 1, max = 2, coefficients = { 1, 1 }, normalize = true },
  triangular = { min = 1, mode = 1.5, max = 2 },
  histogram = { edges = { 1, 2, 3 }, counts = { 1, 2 } },
  density = { min = 1, max = 2, pdf = math.sqrt, normalize = true },
  exponential = { rate = 1, shift = 1, max = 9 },
  gamma = { shape = 2.5, scale = 1, shift = 1, max = 9 },
  lognormal = { mu = 0, sigma = 1, shift = 1, max = 9 },
  weibull = { shape = 2, scale = 1, shift = 1, max = 9 },
  pareto = { min = 1, shape = 2, shift = 1, max = 9 },
}

local WRONG = { nan, -huge, "1", {}, { nan, nan }, { "a", "b", "c" }, io.stdout }
local EXTREME = { 0, -1, 5e-324, 1e-300, 1e-17, 1e17, 1e300, huge, math.maxinteger }

local function with(spec, field, value)
  local copy = {}
  for name, old in pairs(spec) do
    copy[name] = old
  end
  copy[field] = value
  return copy
end

describe("kernel", function()
  for _, row in ipairs(FIELDS) do
    it(("%s says: %s"):format(row[1], row[3]), function()
      fails(function()
        kernel[row[1]](row[2])
      end, "kernel." .. row[1] .. ": ", row[3])
    end)
  end

  for _, row in ipairs(DENSITIES) do
    it("density refuses " .. row[3], function()
      fails(function()
        support.density(row[1], row[2], row[3])
      end, row[4])
    end)
  end

  for family, spec in pairs(VALID) do
    it(family .. " names a field of the wrong type", function()
      for field in pairs(spec) do
        for _, value in ipairs(WRONG) do
          fails(function()
            kernel[family](with(spec, field, value))
          end, "kernel." .. family, field == "edges" and "edge" or field)
        end
      end
    end)

    it(family .. " refuses an extreme number, or makes a distribution of it", function()
      for field in pairs(spec) do
        for _, value in ipairs(EXTREME) do
          local made, k = pcall(kernel[family], with(spec, field, value))
          local what = ("%s = %s: %s"):format(field, value, made and k:mean() or k)
          if made then
            local min, max = k:support()
            assert(k:mean() >= min and k:mean() <= max and k:pdf(k:mean()) >= 0, what)
          else
            assert(k:find("kernel." .. family, 1, true), what)
          end
        end
      end
    end)
  end

  it("suggests a name for a misspelt one", function()
    fails(function()
      return kernel.gama
    end, 'did you mean "gamma"')
  end)

  it("checks the calls of its methods", function()
    local k = kernel.gamma(VALID.gamma)
    fails(k.mean, "call it with a colon")
    fails(function()
      k:pdf(nan)
    end, "tau: expected a number")
    fails(function()
      k:coefficients()
    end, "not one polynomial")
  end)
end)
