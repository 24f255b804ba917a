local polydde = require "polydde"
local support = require "spec.fit.support"

local constant, data, maximise, warnings =
  support.constant(), support.data, support.maximise, support.warnings
local CHI_SQUARED = 3.841458820694124 -- The 95% point, with one degree of freedom.
local counts, sizes = { 3, 12, 0, 7, 21, 5, 2, 14 }, { 1.2, 0.7, 2.9, 1.6, 0.9, 2.2 }

local function sum(list, term)
  local total = 0
  for _, value in ipairs(list) do
    total = total + term(value)
  end
  return total
end

-- By the recurrence of the negative binomial, of which the Poisson is the limit.
local function log_chance(y, m, k)
  local chance = k and (k / (k + m)) ^ k or math.exp(-m)
  for i = 1, y do
    chance = chance * m / i * (k and (k + i - 1) / (k + m) or 1)
  end
  return math.log(chance)
end

local function log_normal(y, m, s)
  return -((y - m) / s) ^ 2 / 2 - math.log(s * math.sqrt(2 * math.pi))
end

local function normal_below(u)
  return 0.5 + support.simpson(function(x)
    return math.exp(log_normal(x, 0, 1))
  end, 0, u, 60)
end

local function fit_of(y, options)
  options.data, options.free = options.data or data(y), options.free or { "level" }
  local fit = polydde.fit(options.model or constant, options)
  assert(fit.converged, warnings(fit))
  return fit
end

local function assert_profile(fit, loglik, low, high)
  local interval, best = fit:profile "level", fit.params.level
  local function excess(m)
    return 2 * (fit.loglik - loglik(m)) - CHI_SQUARED
  end
  assert.near(support.bisect(excess, low, best), interval.lower, 1e-4 * best)
  assert.near(support.bisect(excess, best, high), interval.upper, 1e-4 * best)
  return interval
end

describe("a likelihood", function()
  it("of Poisson counts has their mean as its estimate", function()
    local function loglik(m)
      return sum(counts, function(y)
        return log_chance(y, m)
      end)
    end
    local fit = fit_of(counts, { noise = "poisson" })
    assert.near(8, fit.params.level, 1e-7)
    assert.near(1, fit.stderr.level, 1e-7)
    assert.near(loglik(8), fit.loglik, 1e-9)
    assert.near(2 - 2 * loglik(8), fit.aic, 1e-9)
    assert.matches("vary 6.36 times as much as Poisson.*negbin", warnings(fit))
    assert_profile(fit, loglik, 1, 20)
  end)

  it("of negative binomial counts fits their dispersion too", function()
    local function best_at(m)
      return maximise(function(k)
        return sum(counts, function(y)
          return log_chance(y, m, k)
        end)
      end, 0.1, 10)
    end
    local fit, dispersion, loglik = fit_of(counts, { noise = "negbin" }), best_at(8)
    assert.near(8, fit.params.level, 1e-6)
    assert.near(dispersion, fit.dispersion, 1e-5)
    assert.near(4 - 2 * loglik, fit.aic, 1e-8)
    assert.near(math.sqrt((8 + 64 / dispersion) / 8), fit.stderr.level, 1e-5)
    assert_profile(fit, function(m)
      return select(2, best_at(m))
    end, 1, 40)
  end)

  it("of counts that vary too little becomes Poisson's, and says so", function()
    local even = { 9, 10, 11, 10 }
    local fit = fit_of(even, { noise = "negbin" })
    assert.near(fit_of(even, { noise = "poisson" }).loglik, fit.loglik, 1e-6)
    assert.matches("dispersion has no upper limit", warnings(fit))
  end)

  it("of normal and lognormal noise is that of the values themselves", function()
    for noise, scale in pairs { normal = tonumber, lognormal = math.log } do
      local function loglik(m)
        local s = math.sqrt(sum(sizes, function(y)
          return (scale(y) - scale(m)) ^ 2 / #sizes
        end))
        return sum(sizes, function(y)
          return log_normal(scale(y), scale(m), s) - (noise == "normal" and 0 or scale(y))
        end),
          s
      end
      local fit = fit_of(sizes, { noise = noise })
      assert.near(sum(sizes, scale) / #sizes, scale(fit.params.level), 1e-7)
      assert.near(4 - 2 * loglik(fit.params.level), fit.aic, 1e-9)
      assert.near(select(2, loglik(fit.params.level)), fit.sigma, 1e-9)
      -- Student's t for 5 degrees of freedom gives 91.2%.
      assert.matches(
        "only 6 observations.* about 91%%",
        warnings(assert_profile(fit, loglik, 0.1, 9))
      )
    end
  end)

  it("gives each column its own spread when the noise is a table", function()
    local model = polydde.model {
      states = { "y" },
      params = { level = 1 },
      history = constant.history,
      rhs = constant.rhs,
      outputs = {
        same = function(_, y)
          return y.y
        end,
      },
      tspan = { 0, 2 },
    }
    local both = { t = { 1, 2 }, y = { 4.9, 5.1 }, same = { 2, 8 } }
    local fit =
      polydde.fit(model, { data = both, free = { level = 4.8 }, noise = { y = "normal" } })
    assert.near(0.1, fit.sigma.y, 1e-6)
    assert.near(3, fit.sigma.same, 1e-6)
  end)

  it("takes a censored value for the chance of being beyond its limit", function()
    local function best_at(m)
      return maximise(function(s)
        local tails = normal_below((0.5 - m) / s) ^ 2 * (1 - normal_below((3 - m) / s))
        return math.log(tails)
          + sum(sizes, function(y)
            return log_normal(y, m, s)
          end)
      end, 0.7, 3)
    end
    local level, loglik = maximise(function(m)
      return select(2, best_at(m))
    end, 1, 2)
    local function with(...)
      return table.move({ ... }, 1, 3, #sizes + 1, { table.unpack(sizes) })
    end
    local flagged = data(with(0.5, 0.5, 3))
    flagged.CENS = { 0, 0, 0, 0, 0, 0, 1, 1, -1 }
    for _, options in ipairs {
      { data = data(with("<0.5", "≤ 0.5", ">3")) },
      { data = data(with("BLQ", 0, ">3")), loq = 0.5 },
      { data = flagged },
    } do
      local fit = fit_of(nil, options)
      assert.near(level, fit.params.level, 1e-5)
      assert.near(best_at(level), fit.sigma, 1e-5)
      assert.near(loglik, fit.loglik, 1e-6)
      assert.same({ 9, 3 }, { fit.observations, fit.censored })
    end
  end)

  it("sums the chances of the counts below a limit", function()
    local level, loglik = maximise(function(m)
      return log_chance(6, m) + log_chance(4, m) + 2 * (math.log(1 + m + m * m / 2) - m)
    end, 1, 9)
    local fit = fit_of({ 6, "<3", 4, "<=2" }, { noise = "poisson" })
    assert.near(level, fit.params.level, 1e-5)
    assert.near(loglik, fit.loglik, 1e-9)
  end)

  it("leaves out a sample from before anything happens, on a log scale", function()
    local model = polydde.model {
      states = { "y" },
      params = { slope = 1 },
      history = { y = 0 },
      rhs = function(_, _, _, p)
        return p.slope
      end,
      tspan = { 0, 2 },
    }
    for _, first in ipairs { 0, 0.7 } do
      local given = { t = { 0, 1, 2 }, y = { first, 2, 16 } }
      local fit = polydde.fit(model, { data = given, free = { "slope" }, log = true })
      assert.near(4, fit.params.slope, 1e-7)
      assert.matches("left out 1 sample ", warnings(fit))
    end
  end)

  it("has a profile that ends at a bound, or nowhere, and says so", function()
    local interval =
      fit_of(counts, { noise = "poisson", free = { level = { max = 9 } } }):profile "level"
    assert.equal(9, interval.upper)
    assert.matches("no upper limit to level within its bound", warnings(interval))
    local saturating = support.constant({ rate = 1 }, function(p)
      return 9 * p.rate / (1 + p.rate)
    end)
    local free = { rate = { min = 0 } }
    interval = polydde
      .fit(saturating, { data = data(counts), noise = "poisson", free = free })
      :profile "rate"
    assert.equal(math.huge, interval.upper)
  end)

  it("refuses data that it cannot explain", function()
    for message, case in pairs {
      ["series:2: poisson noise needs counts.* 2.5"] = { { 1, 2.5 }, noise = "poisson" },
      ["negbin noise needs counts.* %-1"] = { { 1, -1 }, noise = "negbin" },
      ["series:2: .* below the limit.*%-%-loq"] = { { 1, "BLQ" } },
      ['series:2: column "y" has "lost"'] = { { 1, "lost" } },
      ["above a limit is not supported"] = { { 1, ">5" }, noise = "poisson" },
      ["got 0 that are not censored"] = { { "<1", "<1" } },
      ["drop `sd`"] = { { 1, 2 }, noise = "poisson", sd = 1 },
      ["`log` means lognormal"] = { { 1, 2 }, noise = "poisson", log = true },
      ['did you mean "negbin"'] = { { 1, 2 }, noise = "negbn" },
    } do
      support.assert_refused(function()
        fit_of(table.remove(case), case)
      end, message)
    end
  end)
end)
