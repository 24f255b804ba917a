-- A linear equation has an exponential solution under any kernel, which gives exact answers.
local kernel = require("polydde").kernel
local support = require "spec.distributed.support"

local function between(low, high)
  return low + (high - low) * math.random()
end

local RANDOM_KERNELS = {
  ["whole beta"] = function()
    local min = math.random(0, 1) * between(0, 2)
    return support.beta(min, min + 10 ^ between(-2, 0.5), math.random(0, 25), math.random(0, 25))
  end,
  ["low-degree beta"] = function()
    local min = math.random(0, 1) * between(0, 2)
    return support.beta(min, min + 10 ^ between(-3, 0.5), math.random(0, 6), math.random(0, 5))
  end,
  ["fractional beta"] = function()
    local min = math.random(0, 1) * between(0, 2)
    return support.beta(min, min + between(0.1, 3), between(-0.95, 2), between(-0.95, 2))
  end,
  histogram = function()
    local edges, counts = { math.random(0, 1) * between(0, 1) }, {}
    for i = 1, math.random(1, 12) do
      edges[i + 1], counts[i] = edges[i] + between(0.01, 0.5), math.random(i == 1 and 1 or 0, 4)
    end
    return support.histogram(edges, counts)
  end,
  gamma = function()
    local shape = 10 ^ between(-1, 2.5)
    return support.gamma(shape, between(0.2, 2) / shape, math.random(0, 1) * between(0, 1))
  end,
  Erlang = function()
    local shape = math.random(1, 20)
    return support.gamma(shape, between(0.2, 2) / shape, math.random(0, 1) * between(0, 1))
  end,
  lognormal = function()
    return support.lognormal(between(-1, 1), 10 ^ between(-2.5, 0.3))
  end,
  Weibull = function()
    return support.weibull(10 ^ between(-0.5, 1.3), between(0.3, 2))
  end,
  Pareto = function()
    return support.pareto(between(0.1, 1), between(0.3, 5))
  end,
}

local TRIALS = tonumber(os.getenv "POLYDDE_TRIALS") or 6

describe("an exponential solution", function()
  for name, random_kernel in pairs(RANDOM_KERNELS) do
    it("follows rtol under random " .. name .. " kernels", function()
      for seed = 1, TRIALS do
        math.randomseed(seed)
        local rate = between(0.1, 1)
        local k, transform = random_kernel()
        for _, rtol in ipairs { 1e-5, 1e-8, 1e-11 } do
          local relative = support.exponential_error({ rtol = rtol }, rate, k, transform)
          assert.near(0, relative, 30 * rtol, "seed " .. seed)
        end
      end
    end)
  end

  local function holds(name, options, rate, make)
    it("holds for " .. name, function()
      assert.near(0, (support.exponential_error(options, rate, make())), 3e-9)
    end)
  end

  holds("degree 50", {}, 0.5, function()
    return support.beta(1, 3, 25, 25)
  end)
  holds("a window of width 0.01 at lag 200", {}, 0.002, function()
    return support.beta(200, 200.01, 2, 2)
  end)
  holds("a window narrower than the rounding of t", { start = 1e4 }, 0.5, function()
    return support.beta(1, 1 + 1e-13, 2, 2)
  end)
  holds("time in units of 1e-12", {}, 0.5e12, function()
    return support.gamma(2.5, 0.4e-12, 1e-13)
  end)
  holds("time in units of 1e12", {}, 0.5e-12, function()
    return support.beta(1e12, 3e12, -0.5, 2)
  end)
  holds("states of order 1e6", { size = 1e6 }, 0.5, function()
    return support.beta(0, 2, 3, 1)
  end)
  holds("a gamma of shape 80.5", {}, 0.5, function()
    return support.gamma(80.5, 0.02)
  end)
  holds("a mean lag far below the step", {}, 0.5, function()
    return support.gamma(2, 1e-7)
  end)
  holds("a past that grows nearly as fast as the kernel decays", {}, -0.8, function()
    return support.gamma(0.5, 1)
  end)
  holds("a Pareto tail that covers many decades", {}, 0.2, function()
    return support.pareto(0.5, 0.05)
  end)
  holds("a Weibull that covers many decades", {}, 0.2, function()
    return support.weibull(0.05, 1)
  end)
  holds("a density whose integral is 0", {}, 2.5, function()
    local function pdf(tau)
      return math.cos(math.pi * tau)
    end
    return kernel.density { min = 0, max = 2, pdf = pdf, normalize = false },
      function(s)
        return s * (1 - math.exp(-2 * s)) / (s * s + math.pi ^ 2)
      end
  end)
  holds("such a past under a chain", {}, -0.5, function()
    return support.gamma(1, 1)
  end)
  holds("a truncated gamma", {}, 0.5, function()
    local function pdf(tau)
      return tau ^ 1.5 * math.exp(-tau)
    end
    return kernel.gamma { shape = 2.5, scale = 1, max = 3 }, support.transform_of(pdf, { 0, 3 })
  end)
  holds("a density with a kink", {}, 0.5, function()
    local function pdf(tau)
      return math.exp(-3 * math.abs(tau - 1.1))
    end
    return kernel.density { min = 0.2, max = 3, pdf = pdf },
      support.transform_of(pdf, { 0.2, 1.1, 3 })
  end)
  holds("a density that changes sign", {}, 0.3, function()
    local function pdf(tau)
      return math.exp(-tau) * math.cos(2 * tau)
    end
    return kernel.density { min = 0, max = math.huge, pdf = pdf, normalize = false },
      function(s)
        return (1 + s) / ((1 + s) ^ 2 + 4)
      end
  end)
  for _, integrator in ipairs { "dp5", "radau5" } do
    holds(
      integrator .. " with a density infinite at 0",
      { integrator = integrator },
      0.5,
      function()
        return support.gamma(0.6, 2)
      end
    )
  end
end)
