local mixing = require "polydde.fit.mixing"
local polydde = require "polydde"
local support = require "spec.fit.support"

local data, warnings = support.data, support.warnings

local function sample(model, options, draws)
  options.jobs = 1
  return polydde.fit(model, options):posterior { draws = draws or 4000 }
end

-- Within four standard errors, by the sampler's own count of effective draws.
local function assert_moments(mean, sd, posterior, name)
  local error = sd / math.sqrt(posterior.ess[name])
  assert.is_true(posterior.mixed)
  assert.near(mean, posterior.mean[name], 4 * error)
  assert.near(sd, posterior.sd[name], 5 * error)
end

describe("a posterior", function()
  local counts = data { 2, 0, 3, 1 }
  local function poisson(level, draws)
    return sample(
      support.constant(),
      { data = counts, noise = "poisson", free = { level = level } },
      draws
    )
  end

  it("of a Poisson mean is a gamma distribution, whatever bounds it is sampled within", function()
    for _, level in ipairs { {}, { min = 0 }, { min = 0, max = 30 }, { max = 30 } } do
      assert_moments(7 / 4, math.sqrt(7) / 4, poisson(level), "level")
    end
  end)

  it("is as wide as it should be after a start that was far too small", function()
    local options = { data = data { 1e10 }, noise = "poisson", free = { "level" } }
    assert_moments(1e10, 1e5, sample(support.constant(), options, 1000), "level")
  end)

  it("is cut off at a bound", function()
    local zeros = { data = data { 0, 0, 0, 0 }, noise = "poisson", free = { level = { min = 0 } } }
    assert_moments(1 / 4, 1 / 4, sample(support.constant(), zeros), "level")
  end)

  it("takes priors in each form, even far from the estimate", function()
    local function gamma(x)
      return 39 * math.log(x) - 2 * x
    end
    for _, prior in ipairs { gamma, polydde.kernel.gamma { shape = 40, scale = 0.5 } } do
      assert_moments(46 / 6, math.sqrt(46) / 6, poisson({ min = 0, prior = prior }, 2000), "level")
    end
    for prior, density in pairs {
      [{ mean = 3, sd = 0.2 }] = function(x)
        return math.exp(-((x - 3) / 0.2) ^ 2 / 2)
      end,
      [{ median = 1, sdlog = 0.5 }] = function(x)
        return math.exp(-(math.log(x) / 0.5) ^ 2 / 2) / x
      end,
    } do
      local moments = {}
      for power = 0, 2 do
        moments[power] = support.simpson(function(x)
          return x ^ (6 + power) * math.exp(-4 * x) * density(x)
        end, 1e-9, 12, 600)
      end
      local mean = moments[1] / moments[0]
      assert_moments(
        mean,
        math.sqrt(moments[2] / moments[0] - mean ^ 2),
        poisson({ prior = prior }, 2000),
        "level"
      )
    end
  end)

  it("of a normal mean is Student's t, and so is its forecast with noise", function()
    local options = { data = data { 1, 2, 3, 4, 5, 6, 7, 8, 9, 10 }, free = { "level" } }
    local posterior, s, t = sample(support.constant(), options, 8000), math.sqrt(55 / 6), 2.262157
    assert_moments(5.5, s / math.sqrt(10) * math.sqrt(9 / 7), posterior, "level")
    assert.equal(8000, #posterior.draws.level)
    local band = posterior:predict { at = { 60, 3, 60 } }
    assert.same({ 60, 3, 60 }, band.t)
    assert.near(5.5 - t * s / math.sqrt(10), band.y.lower[1], 0.15)
    assert.near(5.5 + t * s / math.sqrt(10), band.y.upper[2], 0.15)
    band = posterior:predict { at = { 3 }, noise = true }
    assert.near(5.5 + t * s * math.sqrt(1.1), band.y.upper[1], 0.45)
    assert.near(5.5, band.y.median[1], 0.2)
  end)

  it("follows a curved ridge", function()
    -- The data fix b - a^2, and a has a standard normal prior.
    local ridge = support.constant({ a = 1, b = 1 }, function(p)
      return 10000 + 1000 * (p.b - p.a ^ 2)
    end)
    local free = { "b", a = { prior = { mean = 0, sd = 1 } } }
    local posterior =
      sample(ridge, { data = data { 10000, 10000 }, noise = "poisson", free = free }, 6000)
    assert_moments(0, 1, posterior, "a")
    assert.near(1, posterior.mean.b, 0.2)
  end)

  it("weighs two minima that many starts have found", function()
    local folded = support.constant({ x = 1 }, function(p)
      return p.x > 0 and 100 * p.x or -200 * p.x
    end)
    local options =
      { data = data { 400 }, noise = "poisson", free = { x = { min = -9, max = 9 } }, starts = 6 }
    assert.near(2 / 3 * 4 - 1 / 3 * 2, sample(folded, options).mean.x, 0.3)
  end)

  it("says plainly when it has not mixed", function()
    local idle = support.constant { level = 1, idle = 1 }
    local posterior =
      sample(idle, { data = counts, noise = "poisson", free = { "level", "idle" } }, 400)
    assert.is_false(posterior.mixed)
    assert.matches("have not mixed, so do not trust.*idle", warnings(posterior))
    assert.matches("may be no posterior for idle", warnings(posterior))
  end)

  it("depends on the seed and not on the jobs", function()
    local fit =
      polydde.fit(support.constant(), { data = counts, noise = "negbin", free = { "level" } })
    local results = {}
    for i, options in ipairs { { jobs = 1 }, { jobs = 3 }, { jobs = 1, seed = 2 } } do
      options.draws = 601
      local posterior = fit:posterior(options)
      results[i] =
        { posterior.draws, posterior.rhat, posterior:predict({ at = 3, noise = true }).y }
      assert.equal(601, #posterior.draws.level)
    end
    assert.same(results[1], results[2])
    assert.are_not.same(results[1], results[3])
  end)

  it("gives a band for a kernel", function()
    -- Under an exponential kernel, a history of exp(t) starts z at 1 / (1 + mean).
    local model = polydde.model {
      states = { "y" },
      params = { mean = 1 },
      history = math.exp,
      delays = function(p)
        return { past = { of = "y", kernel = polydde.kernel.gamma { shape = 1, mean = p.mean } } }
      end,
      rhs = function(_, y)
        return y.y
      end,
      outputs = {
        ratio = function(_, y, z)
          return 1000 * z.past / y.y
        end,
      },
      tspan = { 0, 1 },
    }
    local options = { data = { t = { 1 }, ratio = { 400 } }, noise = "poisson", free = { "mean" } }
    local posterior = sample(model, options, 1000)
    local band = posterior:kernel("past", { at = { 0.1 } })
    assert.near(1.5, posterior.median.mean, 0.03)
    assert.near(math.exp(-0.1 / posterior.upper.mean) / posterior.upper.mean, band.lower[1], 1e-3)
    assert.near(math.exp(-0.1 / posterior.lower.mean) / posterior.lower.mean, band.upper[1], 1e-3)
  end)
end)

describe("the measures of mixing", function()
  local function chains(memory, change)
    local list = {}
    for c = 1, 4 do
      local chain, x = {}, support.normal()
      for i = 1, 4000 do
        x = memory * x + math.sqrt(1 - memory ^ 2) * support.normal()
        chain[i] = c == 1 and change and change(x) or x
      end
      list[c] = chain
    end
    return mixing.diagnose(list, mixing.scores(16000))
  end

  it("match an autoregression's, and see a chain that is off or too wide", function()
    math.randomseed(3)
    for _, memory in ipairs { 0, 0.7, 0.97 } do
      local rhat, ess = chains(memory)
      assert.near(1, ess / (16000 * (1 - memory) / (1 + memory)), 0.25)
      assert.near(1, rhat, 0.04)
    end
    assert.is_true(chains(0, function(x)
      return x + 1
    end) > 1.08)
    assert.is_true(chains(0, function(x)
      return 3 * x
    end) > 1.08)
  end)
end)

describe("the noise of a forecast", function()
  it("has the mean and variance of its distribution", function()
    local families, random =
      require("polydde.fit.noise").families, require("polydde.fit.random").new(1)
    for _, case in ipairs {
      { "poisson", 3, nil, 3, 3 },
      { "poisson", 14, nil, 14, 14 },
      { "poisson", 1e6, nil, 1e6, 1e6 },
      { "negbin", 20, 0.8, 20, 520 },
      { "negbin", 20, 10, 20, 60 },
      { "lognormal", 1, 0.3, math.exp(0.045), math.exp(0.18) - math.exp(0.09) },
    } do
      local draws = {}
      for i = 1, 20000 do
        draws[i] = families[case[1]].draw(random, case[2], case[3])
      end
      local mean, variance = require("polydde.fit.vector").moments(draws)
      assert.near(case[4], mean, 4 * math.sqrt(case[5] / #draws))
      assert.near(1, variance / case[5], 0.08)
    end
  end)
end)
