local fails = require("spec.support.models").fails
local kernel = require("polydde").kernel
local support = require "spec.kernel.support"

local close, log_gamma = support.close, support.log_gamma

--- Asserts that the rule gives moment(n) for x^n up to n = 2m - 1, with x = (tau - origin) / unit.
local function assert_exact(k, m, moment, origin, unit, tolerance)
  local nodes, weights = k:gauss(m)
  local min, max = k:support()
  assert.same({ m, m }, { #nodes, #weights })
  for j = 1, m do
    assert(nodes[j] > (nodes[j - 1] or min) and nodes[j] < max, "nodes ascend inside the support")
  end
  for n = 0, 2 * m - 1 do
    local sum = 0
    for j = 1, m do
      sum = sum + weights[j] * ((nodes[j] - (origin or 0)) / (unit or 1)) ^ n
    end
    close(moment(n), sum, tolerance or 1e-11, ("moment %d of %d nodes"):format(n, m))
  end
end

local function beta_moments(p, q)
  return function(n)
    return support.beta_moment(p, q, n)
  end
end

--- Of x^(1 / power), where x has a gamma distribution, which may be cut.
local function gamma_moments(shape, power, cut)
  return function(n)
    if cut then
      return support.lower_gamma(shape + n / power, cut) / support.lower_gamma(shape, cut)
    end
    return math.exp(log_gamma(shape + n / power) - log_gamma(shape))
  end
end

local function pareto_moments(shape, cut)
  return function(n)
    return shape / (shape - n) * (1 - cut ^ (n - shape)) / (1 - cut ^ -shape)
  end
end

local function lognormal_moment(n)
  return math.exp(n * n / 32)
end

local function triangular_moment(n)
  return 2 * (1 - 0.25 ^ (n + 1)) / (0.75 * (n + 1) * (n + 2))
end

local function histogram_moment(n)
  return (0.25 ^ (n + 1) + 1.5 * (1 - 0.5 ^ (n + 1))) / (n + 1)
end

--- From the Laplace transform of x^n at 1 - 8i.
local function wavy_moment(n)
  local wave = math.sin((n + 1) * math.atan(8)) / 65 ^ ((n + 1) / 2)
  return math.exp(log_gamma(n + 1)) * (2 + wave) / (2 + 8 / 65)
end

local function power(degree)
  local coefficients = {}
  for i = 0, degree do
    coefficients[i + 1] = i // degree
  end
  return kernel.polynomial { min = 0, max = 1, coefficients = coefficients }
end

local density, huge = support.density, math.huge

-- stylua: ignore
local RULES = {
  -- name, kernel, most nodes, moments, origin, unit
  { "uniform", kernel.uniform { min = 2, max = 5 }, 200, beta_moments(0, 0), 2, 3 },
  { "beta", kernel.beta { min = 1, max = 2, p = 25, q = 25 }, 100, beta_moments(25, 25), 1 },
  { "singular beta", kernel.beta { min = 0, max = 1, p = -0.99, q = -0.9 }, 100,
    beta_moments(-0.99, -0.9) },
  { "polynomial", power(3), 100, beta_moments(3, 0) },
  { "polynomial of degree 50", power(50), 30, beta_moments(50, 0) },
  { "triangular", kernel.triangular { min = 0, mode = 1, max = 4 }, 60, triangular_moment, 0, 4 },
  { "histogram", kernel.histogram { edges = { 0, 0.25, 0.5, 1 }, counts = { 1, 0, 3 } }, 20,
    histogram_moment },
  { "exponential", kernel.exponential { mean = 3, shift = 1 }, 50, gamma_moments(1, 1), 1, 3 },
  { "gamma", kernel.gamma { shape = 80.5, scale = 1 }, 40, gamma_moments(80.5, 1) },
  { "cut gamma", kernel.gamma { shape = 0.3, scale = 1, max = 4 }, 60, gamma_moments(0.3, 1, 4) },
  { "lognormal", kernel.lognormal { mu = 1, sigma = 0.25 }, 20, lognormal_moment, 0, math.exp(1) },
  { "lognormal, cut far out", kernel.lognormal { mu = 0, sigma = 0.25, max = 1e3 }, 20,
    lognormal_moment },
  { "weibull", kernel.weibull { shape = 2.5, scale = 3 }, 50, gamma_moments(1, 2.5), 0, 3 },
  { "heavy weibull", kernel.weibull { shape = 0.5, scale = 1 }, 20, gamma_moments(1, 0.5) },
  { "cut weibull", kernel.weibull { shape = 2, scale = 1, shift = 1, max = 3 }, 40,
    gamma_moments(1, 2, 4), 1 },
  { "pareto", kernel.pareto { min = 2, shape = 19.5 }, 10, pareto_moments(19.5, huge), 0, 2 },
  { "cut pareto", kernel.pareto { min = 1, shape = 0.5, max = 100 }, 40, pareto_moments(0.5, 100) },
  { "singular density", density(0, 1, "x ^ -0.7 * (1 - x) ^ 0.5"), 50, beta_moments(-0.7, 0.5) },
  { "kinked density", density(0, 1, "min(3 * x, 1 - x)"), 50, triangular_moment },
  { "unbounded density", density(0, huge, "x ^ 1.5 * exp(-x)"), 40, gamma_moments(2.5, 1) },
  { "density that stops", density(0, huge, "max(0, 1 - x) ^ 0.5"), 20, beta_moments(0, 0.5) },
  { "density with a wavy tail", density(0, huge, "(2 + sin(8 * x)) * exp(-x)"), 5, wavy_moment },
  { "heavy density", density(1, huge, "x ^ -12.5"), 6, pareto_moments(11.5, huge) },
}

describe("a Gauss rule", function()
  for _, row in ipairs(RULES) do
    it("is exact to degree 2m - 1: " .. row[1], function()
      for _, m in ipairs { 1, 2, 5, row[3] } do
        assert_exact(row[2], m, row[4], row[5], row[6])
      end
    end)
  end

  it("has Chebyshev's nodes and weights at the greatest size", function()
    local nodes, weights = kernel.beta({ min = 0, max = 1, p = -0.5, q = -0.5 }):gauss(1000)
    for j = 1, 1000 do
      close(math.sin((2 * j - 1) * math.pi / 4000) ^ 2, nodes[j], 1e-10)
      close(1e-3, weights[j], 1e-10)
    end
  end)

  it("is exact on a narrow window, to the rounding of its lags", function()
    local window = { min = 200, max = 200.01, p = 2, q = 0.5 }
    local width = window.max - window.min
    assert_exact(kernel.beta(window), 20, beta_moments(2, 0.5), 200, width, 1e-9)
    assert_exact(density(200, 200.01, "(x - 200) ^ 2"), 20, beta_moments(2, 0), 200, width, 1e-9)
  end)

  it("is exact for random kernels in random units", function()
    math.randomseed(3)
    for _ = 1, 40 do
      local m, unit = math.random(12), support.between(1e-9, 1e9)
      local a, b = support.between(0.05, 60), support.between(0.05, 60)
      local beta = kernel.beta { min = 0, max = unit, alpha = a, beta = b }
      assert_exact(beta, m, beta_moments(a - 1, b - 1), 0, unit)
      local gamma = kernel.gamma { shape = a, scale = unit, max = b * unit }
      assert_exact(gamma, m, gamma_moments(a, 1, b), 0, unit)
      local shape = support.between(0.4, 30)
      local weibull = kernel.weibull { shape = shape, scale = unit }
      assert_exact(weibull, m, gamma_moments(1, shape), 0, unit)
    end
  end)

  it("carries the mass of a density that is taken as written", function()
    assert_exact(density(0, 1, "-3 * x", false), 4, function(n)
      return -3 / (n + 2)
    end)
  end)

  it("is refused where there is none", function()
    local function refuses(k, m, reason)
      fails(function()
        k:gauss(m)
      end, reason)
    end
    refuses(kernel.pareto { min = 1, shape = 3 }, 2, "needs the moments up to order 2m - 1")
    refuses(density(0, huge, "1 / (1 + x * x)"), 1, "tail is too heavy")
    refuses(density(0, 3, "1 - x", false), 2, "changes sign")
    refuses(kernel.lognormal { mu = 0, sigma = 1 }, 300, "use fewer nodes")
    refuses(kernel.weibull { shape = 0.5, scale = 1 }, 100, "use fewer nodes")
    for _, m in ipairs { 0, 1.5, 1001, "2", 0 / 0 } do
      refuses(kernel.uniform { min = 0, max = 1 }, m, "kernel:gauss: m")
    end
  end)
end)
