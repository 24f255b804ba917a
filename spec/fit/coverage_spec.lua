-- Seeded experiments: 95% intervals cover the truth about 95% of the time.
local polydde = require "polydde"
local support = require "spec.fit.support"

local model = polydde.model {
  states = { "y" },
  params = { lag = 1, past = 50 },
  history = function(_, p)
    return p.past
  end,
  delays = function(p)
    return { y = { of = "y", lag = p.lag } }
  end,
  rhs = function(_, _, z)
    return z.y
  end,
  tspan = { 0, 2.4 },
}
local LAG, PAST = 1.2, 40

-- By the method of steps, up to twice the lag.
local function truth(t)
  return PAST * (1 + t + math.max(t - LAG, 0) ^ 2 / 2)
end

local noises = {
  normal = function(m)
    return m + 3 * support.normal()
  end,
  lognormal = function(m)
    local value = m * math.exp(0.04 * support.normal())
    return value < 55 and "<55" or value
  end,
  poisson = support.poisson,
  negbin = function(m)
    local product = 1
    for _ = 1, 40 do
      product = product * (1 - math.random())
    end
    return support.poisson(-m * math.log(product) / 40)
  end,
}

local function fit_synthetic(noise, count)
  local data = { t = {}, y = {} }
  for i = 1, count do
    data.t[i], data.y[i] = 2.2 * i / count, noises[noise](truth(2.2 * i / count))
  end
  local free = { lag = { min = 0.3, max = 2.2 }, past = { min = 0 } }
  return polydde.fit(model, { data = data, noise = noise, free = free, jobs = 1 })
end

local function covers(lower, upper, value)
  return lower < value and value < upper and 1 or 0
end

local function assert_about_95(covered, count)
  assert.near(0.95, covered / count, 2.5 * math.sqrt(0.95 * 0.05 / count))
end

describe("95% intervals #unsanitized", function()
  for _, noise in ipairs { "normal", "lognormal", "poisson", "negbin" } do
    it("by profile cover the truth, with " .. noise .. " noise", function()
      math.randomseed(16)
      local covered, count = 0, 100
      for _ = 1, count do
        local interval = fit_synthetic(noise, 40):profile "past"
        covered = covered + covers(interval.lower, interval.upper, PAST)
      end
      assert_about_95(covered, count)
    end)
  end

  it("of the posterior cover the lag, the future and its observation, from few data", function()
    math.randomseed(16)
    local lags, futures, observations, count = 0, 0, 0, 60
    for seed = 1, count do
      local posterior =
        fit_synthetic("normal", 8):posterior { draws = 300, chains = 1, seed = seed }
      lags = lags + covers(posterior.lower.lag, posterior.upper.lag, LAG)
      local band = posterior:predict({ at = { 2.4 }, draws = 150 }).y
      futures = futures + covers(band.lower[1], band.upper[1], truth(2.4))
      band = posterior:predict({ at = { 2.4 }, draws = 150, noise = true }).y
      observations = observations + covers(band.lower[1], band.upper[1], noises.normal(truth(2.4)))
    end
    assert_about_95(lags, count)
    assert_about_95(futures, count)
    assert_about_95(observations, count)
  end)
end)
