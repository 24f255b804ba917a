-- Whole solves. After a unit step from a history of 0, z is the kernel's distribution function.
local fails = require("spec.support.models").fails
local polydde = require "polydde"
local support = require "spec.kernel.support"

local kernel, density, huge = polydde.kernel, support.density, math.huge

local function volterra(k, gain, finish)
  return polydde.model {
    states = 1,
    history = { 0 },
    initial = { 1 },
    delays = { { of = 1, kernel = k } },
    rhs = function(_, _, z)
      return gain * z[1]
    end,
    tspan = { 0, finish },
  }
end

local function gamma_cdf(shape, x)
  return support.lower_gamma(shape, x) / math.exp(support.log_gamma(shape))
end

-- stylua: ignore
local DISTRIBUTIONS = {
  { "gamma of shape 0.01", kernel.gamma { shape = 0.01, scale = 1 },
    function(t) return gamma_cdf(0.01, t) end },
  { "gamma of shape 80.5", kernel.gamma { shape = 80.5, rate = 40 },
    function(t) return gamma_cdf(80.5, 40 * t) end },
  { "shifted and cut gamma", kernel.gamma { shape = 0.5, scale = 1, shift = 0.25, max = 2.25 },
    function(t) return math.min(gamma_cdf(0.5, t - 0.25) / gamma_cdf(0.5, 2), 1) end },
  { "weibull of shape 0.3", kernel.weibull { shape = 0.3, scale = 2 },
    function(t) return 1 - math.exp(-(t / 2) ^ 0.3) end },
  { "pareto without a mean", kernel.pareto { min = 0.25, shape = 0.2 },
    function(t) return 1 - (0.25 / t) ^ 0.2 end },
  { "arcsine", kernel.beta { min = 0, max = 5, p = -0.5, q = -0.5 },
    function(t) return 2 / math.pi * math.asin(math.sqrt(t / 5)) end },
  { "kinked density", density(0, 5, "abs(x - 1.3)"),
    function(t) return (1.3 ^ 2 + (t - 1.3) * math.abs(t - 1.3)) / (1.3 ^ 2 + 3.7 ^ 2) end },
  { "Cauchy's density", density(0, huge, "1 / (1 + x * x)"),
    function(t) return 2 / math.pi * math.atan(t) end },
  { "signed density", density(0, huge, "(1 - x) * exp(-x)", false),
    function(t) return t * math.exp(-t) end },
}

describe("the response to a step", function()
  for _, row in ipairs(DISTRIBUTIONS) do
    it("is the distribution function: " .. row[1], function()
      for _, rtol in ipairs { 1e-6, 1e-10 } do
        local solution = volterra(row[2], 0, 4):solve { rtol = rtol, atol = rtol / 1000 }
        for t = 0.5, 4, 0.5 do
          assert.near(row[3](t), solution:delays(t)[1], 10 * rtol)
        end
      end
    end)
  end
end)

describe("a Volterra equation", function()
  it("with a constant kernel gives the cosine", function()
    local solution = volterra(density(0, 10, "1", false), -1, 10):solve { rtol = 1e-9 }
    assert.near(math.cos(10), solution(10)[1], 1e-8)
  end)

  it("with Abel's kernel gives a Mittag-Leffler function", function()
    local solution = volterra(density(0, 3, "1 / sqrt(pi * x)", false), -1, 3):solve { rtol = 1e-9 }
    local sum = 0
    for n = 0, 60 do
      sum = sum + (-3 ^ 1.5) ^ n / math.exp(support.log_gamma(1.5 * n + 1))
    end
    assert.near(sum, solution(3)[1], 1e-8)
  end)
end)

describe("a solve", function()
  it("refuses a history whose integral against the kernel diverges", function()
    for _, k in ipairs {
      kernel.exponential { rate = 1 },
      kernel.gamma { shape = 2.5, rate = 1 },
      kernel.lognormal { mu = 0, sigma = 0.5 },
      kernel.pareto { min = 1, shape = 3 },
    } do
      local model = polydde.model {
        states = 1,
        history = function(t)
          return math.exp(-1.01 * t)
        end,
        delays = { { of = 1, kernel = k } },
        rhs = function(_, _, z)
          return z[1]
        end,
        tspan = { 0, 1 },
      }
      local raised = fails(function()
        model:solve()
      end, "history")
      assert.equal("diverges", raised.code)
    end
  end)

  it("refuses the equivalent method for a kernel that has no exact reduction", function()
    fails(function()
      volterra(kernel.gamma { shape = 2.5, rate = 1 }, -1, 1):solve { method = "equivalent" }
    end, "no exact reduction")
  end)
end)
