local polydde = require "polydde"
local kernel = polydde.kernel

local function normal()
  return math.sqrt(-2 * math.log(1 - math.random())) * math.cos(2 * math.pi * math.random())
end

local function tabulate(times, name, value_at)
  local values = {}
  for row, t in ipairs(times) do
    values[row] = value_at(t)
  end
  return { t = times, [name] = values }
end

local function warnings(fit)
  return table.concat(fit.warnings, "\n")
end

local function assert_recovers(truth, fit, tolerance)
  assert(fit.converged, warnings(fit))
  for name, value in pairs(truth) do
    assert.near(value, fit.params[name], tolerance * math.abs(value), name)
  end
end

-- y = level + slope t, and y = amount exp(-rate t).
local function ode(params, history, rhs)
  local function start(_, p)
    return p[history]
  end
  return polydde.model {
    states = { "y" },
    params = params,
    history = start,
    rhs = rhs,
    tspan = { 0, 5 },
  }
end
local line = ode({ level = 1, slope = 1 }, "level", function(_, _, _, p)
  return p.slope
end)
local decay = ode({ amount = 1, rate = 1, other = 1, idle = 1 }, "amount", function(_, y, _, p)
  return -p.rate * p.other * y.y
end)

local times = { 0, 1, 2, 3, 4, 5 }
local scattered = { t = times, y = { 1.1, 2.9, 5.2, 6.8, 9.3, 10.7 } }
local decayed = tabulate(times, "y", function(t)
  return 3 * math.exp(-0.7 * t)
end)

-- Weighted linear regression, by the textbook formulas.
local function regression(t, y, weights)
  local w, wt, wy, wtt, wty, rss, count = 0, 0, 0, 0, 0, 0, #t
  for i = 1, count do
    local weight = weights and weights[i] or 1
    w, wt, wy = w + weight, wt + weight * t[i], wy + weight * y[i]
    wtt, wty = wtt + weight * t[i] ^ 2, wty + weight * t[i] * y[i]
  end
  local determinant = w * wtt - wt ^ 2
  local level, slope = (wtt * wy - wt * wty) / determinant, (w * wty - wt * wy) / determinant
  for i = 1, count do
    rss = rss + (weights and weights[i] or 1) * (level + slope * t[i] - y[i]) ^ 2
  end
  local variance = rss / (count - 2) / determinant
  return {
    params = { level = level, slope = slope },
    stderr = { level = math.sqrt(variance * wtt), slope = math.sqrt(variance * w) },
    correlation = -wt / math.sqrt(w * wtt),
    rss = rss,
  }
end

local function assert_is_regression(expected, fit)
  assert_recovers(expected.params, fit, 1e-7)
  assert.near(expected.rss, fit.rss, 1e-7)
  assert.near(expected.stderr.level, fit.stderr.level, 1e-7)
  assert.near(expected.stderr.slope, fit.stderr.slope, 1e-7)
  assert.near(expected.correlation, fit.correlation.level.slope, 1e-7)
  assert.same({}, fit.warnings)
end

describe("a fit of a delay model", function()
  local function from_every_corner(model, data, truth)
    local names = require("polydde.check").names(truth)
    for corner = 0, 7 do
      local free = {}
      for j, name in ipairs(names) do
        free[name] = { start = truth[name] * (corner >> (j - 1) & 1 == 1 and 1.1 or 0.9) }
      end
      local fit = polydde.fit(model, { data = polydde.series(data), free = free })
      assert_recovers(truth, fit, 1e-5)
      assert.same({}, fit.warnings)
    end
  end

  it("recovers the rate and the window of the recurring epidemic", function()
    local truth = { sigma = 0.1, a = 150, b = 250 }
    from_every_corner(dofile "scripts/sir.lua", "spec/cases/polynomial/sir_periodic.csv", truth)
  end)

  it("recovers a rate and a gamma kernel's shape and scale", function()
    local model = polydde.model {
      states = { "N" },
      params = { rate = 1, shape = 1, scale = 1 },
      history = { N = 0.3 },
      delays = function(p)
        local lags = kernel.gamma { shape = p.shape, scale = p.scale, shift = 0.5 }
        return { crowding = { of = "N", kernel = lags } }
      end,
      rhs = function(_, y, z, p)
        return p.rate * y.N * (1 - z.crowding)
      end,
      tspan = { 0, 20 },
    }
    local truth = { rate = 0.9, shape = 2.5, scale = 0.3 }
    from_every_corner(model, "spec/cases/kernels/gamma_shifted.csv", truth)
  end)

  local lagged = polydde.model {
    states = { "y" },
    params = { lag = 1, past = 1 },
    history = function(_, p)
      return p.past
    end,
    delays = function(p)
      return { y = { of = "y", lag = p.lag } }
    end,
    rhs = function(_, _, z)
      return -z.y
    end,
    tspan = { 0, 2.4 },
  }
  -- By the method of steps, for a lag of 1.2 and a history of 2.
  local function stepped(t)
    return 2 * (1 - math.max(t, 0) + math.max(t - 1.2, 0) ^ 2 / 2)
  end
  local when = { 0.3, 0.7, 1, 1.5, 1.9, 2.1, 2.3 }

  it("recovers a lag and a history", function()
    local fit =
      polydde.fit(lagged, { data = tabulate(when, "y", stepped), free = { "lag", "past" } })
    assert_recovers({ lag = 1.2, past = 2 }, fit, 1e-7)
    assert.near(stepped(2.4), fit.solution(2.4).y, 1e-6)
    assert.same({ lag = 1, past = 1 }, lagged.params)
  end)

  it("observes a function of the delays and the parameters", function()
    local data = tabulate(when, "Echo", function(t)
      return 1.2 * stepped(t - 1.2)
    end)
    for _, key in ipairs { "echo", false } do
      local function observe(_, _, z, p)
        return key and { [key] = p.lag * z.y } or p.lag * z.y
      end
      local fit = polydde.fit(lagged, { data = data, observe = observe, free = { "lag", "past" } })
      assert_recovers({ lag = 1.2, past = 2 }, fit, 1e-7)
    end
  end)

  it("has standard errors that match the scatter of repeated fits", function()
    math.randomseed(7)
    local count, squares, errors = 200, { lag = 0, past = 0 }, { lag = 0, past = 0 }
    for _ = 1, count do
      local data = tabulate(when, "y", function(t)
        return stepped(t) + 0.02 * normal()
      end)
      local fit = polydde.fit(lagged, { data = data, free = { lag = 1.1, past = 1.8 } })
      assert(fit.converged, warnings(fit))
      for name, truth in pairs { lag = 1.2, past = 2 } do
        squares[name] = squares[name] + (fit.params[name] - truth) ^ 2
        errors[name] = errors[name] + fit.stderr[name] ^ 2
      end
    end
    -- The ratio itself scatters by 1 / sqrt(2 count) = 5%.
    assert.near(1, math.sqrt(errors.lag / squares.lag), 0.15)
    assert.near(1, math.sqrt(errors.past / squares.past), 0.15)
  end)
end)

describe("a fit", function()
  local both = { "level", "slope" }

  it("is linear regression for a line", function()
    assert_is_regression(
      regression(times, scattered.y),
      polydde.fit(line, { data = scattered, free = both })
    )
  end)

  it("takes weights and standard deviations in each form", function()
    local weights = { 1, 4, 9, 16, 25, 36 }
    local function sd(t)
      return 1 / (t + 1)
    end
    local with_column = { t = times, y = scattered.y, w = weights }
    for _, options in ipairs {
      { data = scattered, weights = weights },
      { data = scattered, weights = { y = weights } },
      { data = with_column, weights = { y = "w" } },
      { data = scattered, sd = sd },
    } do
      options.free = both
      assert_is_regression(regression(times, scattered.y, weights), polydde.fit(line, options))
    end
  end)

  it("skips missing and unweighted observations, and uses replicates", function()
    local data = { t = { 0, 1, 1, 2, 3, 4 }, y = { 1, 2.5, 3.5, 0 / 0, 99, 9.4 } }
    local fit = polydde.fit(line, { data = data, free = both, weights = { 1, 1, 1, 0 / 0, 0, 1 } })
    assert_is_regression(regression({ 0, 1, 1, 4 }, { 1, 2.5, 3.5, 9.4 }), fit)
    assert.equal(4, fit.observations)
  end)

  it("is regression of the logarithms on a log scale", function()
    local data = tabulate(times, "y", function(t)
      return math.exp(-scattered.y[t + 1])
    end)
    local expected = regression(times, scattered.y)
    local fit = polydde.fit(decay, { data = data, free = { "amount", "rate" }, log = true })
    assert_recovers(
      { rate = expected.params.slope, amount = math.exp(-expected.params.level) },
      fit,
      1e-5
    )
    assert.near(expected.stderr.slope, fit.stderr.rate, 1e-5)
  end)

  it("finds the least within its bounds, and never solves outside them", function()
    local model = ode({ level = 1, slope = 1 }, "level", function(_, _, _, p)
      return p.slope <= 1.5 and p.slope or error "out of bounds"
    end)
    local fit = polydde.fit(model, { data = scattered, free = { "level", slope = { max = 1.5 } } })
    assert_recovers({ slope = 1.5, level = 6 - 1.5 * 2.5 }, fit, 1e-8)
    assert.matches("ended on a bound.*: slope", warnings(fit))
    assert.equal(0, fit.stats.failures)
  end)

  it("leaves a bound that it starts on", function()
    local free = { level = { start = 0, min = 0 }, slope = { start = 9, max = 9 } }
    assert_is_regression(
      regression(times, scattered.y),
      polydde.fit(line, { data = scattered, free = free })
    )
  end)

  it("copes with parameters and data of any size", function()
    for _, size in ipairs { 1e-12, 1e12 } do
      local data = tabulate(times, "y", function(t)
        return size * 3 * math.exp(-0.7 * t)
      end)
      local fit =
        polydde.fit(decay, { data = data, free = { amount = size / 100, rate = 0 }, atol = 0 })
      assert_recovers({ amount = 3 * size, rate = 0.7 }, fit, 1e-6)
    end
  end)

  it("finds the size of a parameter that starts far too small", function()
    for _, tiny in ipairs { 5e-324, 1e-308, 1e-140, 1e-30, -1e-12 } do
      for _, free in ipairs { { tiny, 1 }, { 1, tiny }, { tiny, tiny } } do
        local options = { data = decayed, free = { amount = free[1], rate = free[2] } }
        assert_recovers({ amount = 3, rate = 0.7 }, polydde.fit(decay, options), 1e-6)
      end
    end
  end)

  it("hands LAPACK nothing but finite numbers", function()
    assert.error_matches(function()
      require("polydde.native.fit").singular_values { { 1, 0 / 0 } }
    end, "a derivative overflows")
  end)

  it("stops beside a bound that the model refuses, with the rest at their best", function()
    local model = ode({ level = 1, slope = 1 }, "level", function(_, _, _, p)
      return -assert(p.slope > 0 and p.slope, "not positive")
    end)
    local fit = polydde.fit(model, { data = scattered, free = { "level", slope = { min = 0 } } })
    assert_recovers({ level = 6 }, fit, 1e-7)
    assert.matches("ended on a bound.*slope", warnings(fit))
  end)

  it("keeps the other standard errors beside a parameter that is nearly flat", function()
    local model = ode({ level = 1, slope = 1, far = 1e5 }, "level", function(_, _, _, p)
      return p.slope + 1 / p.far
    end)
    local expected = regression(times, scattered.y)
    local fit = polydde.fit(model, { data = scattered, free = { "level", "slope", "far" } })
    assert.equal(math.huge, fit.stderr.far)
    assert.near(expected.stderr.level, fit.stderr.level, 1e-6)
    assert.near(expected.stderr.slope, fit.stderr.slope, 1e-6)
    assert.matches("not identifiable.* far", warnings(fit))
  end)

  it("sees that a large parameter and a small one only add up", function()
    local model = ode({ level = 1, slope = 2, extra = 1e-4 }, "level", function(_, _, _, p)
      return p.slope + p.extra
    end)
    local fit = polydde.fit(model, { data = scattered, free = { "level", "slope", "extra" } })
    assert.same({ math.huge, math.huge }, { fit.stderr.slope, fit.stderr.extra })
    assert.near(regression(times, scattered.y).stderr.level, fit.stderr.level, 1e-6)
  end)

  it("differentiates a parameter that is far larger than its range of influence", function()
    local model = ode({ zero = 0, year = 2020.3 }, "zero", function(t, _, _, p)
      return math.cos(t + 2020 - p.year)
    end)
    local squares = 0
    local data = tabulate(times, "y", function(t)
      squares = squares + (math.cos(0.5) - math.cos(t - 0.5)) ^ 2
      return math.sin(t - 0.5) + math.sin(0.5) + (t == 0 and 0.1 or 0)
    end)
    local fit = polydde.fit(model, { data = data, free = { "year" } })
    assert_recovers({ year = 2020.5 }, fit, 1e-9)
    assert.near(1, fit.stderr.year / math.sqrt(0.01 / 5 / squares), 1e-3)
  end)

  it("goes on past trial points that fail", function()
    local model = ode({ amount = 3, rate = 3 }, "amount", function(_, y, _, p)
      return p.rate > 0.69 and -p.rate * y.y or 0 / 0
    end)
    local fit = polydde.fit(model, { data = decayed, free = { "rate" } })
    assert_recovers({ rate = 0.7 }, fit, 1e-7)
    assert.is_true(fit.stats.failures > 0)
  end)

  it("does not call it converged when failures or the iterations stop it", function()
    local model = ode({ amount = 3, rate = 3 }, "amount", function(_, y, _, p)
      return p.rate > 1 and -p.rate * y.y or error "too slow"
    end)
    local fit = polydde.fit(model, { data = decayed, free = { "rate" } })
    assert.is_false(fit.converged)
    assert.matches("did not converge.*too slow", warnings(fit))
    fit = polydde.fit(decay, { data = decayed, free = { "rate", "amount" }, max_iterations = 1 })
    assert.is_false(fit.converged)
    assert.matches("max_iterations = 1", warnings(fit))
  end)

  it("names the parameters that the data do not determine", function()
    local data = { t = times, y = { 3.1, 1.4, 0.8, 0.35, 0.2, 0.08 } }
    local reduced = polydde.fit(decay, { data = data, free = { "amount", "rate" } })
    local fit =
      polydde.fit(decay, { data = data, free = { "amount", "idle", "other", rate = 0.3 } })
    assert.matches("other, rate cannot be told apart", warnings(fit))
    assert.matches("no effect .* for idle", warnings(fit))
    assert.same({ math.huge, math.huge }, { fit.stderr.rate, fit.stderr.idle })
    assert.near(reduced.params.rate, fit.params.rate * fit.params.other, 1e-5)
    assert.near(reduced.stderr.amount, fit.stderr.amount, 1e-5)
  end)

  it("warns when the solver's error moves the answer", function()
    local options =
      { data = decayed, free = { "amount", "rate" }, rtol = 0.01, integrator = "bs23" }
    assert.matches("tighten rtol", warnings(polydde.fit(decay, options)))
  end)

  it("resolves observations far below the default atol", function()
    local data = tabulate(times, "y", function(t)
      return 3e-6 * math.exp(-9 * t)
    end)
    local fit = polydde.fit(decay, { data = data, free = { amount = 1e-6, rate = 7 }, log = true })
    assert_recovers({ amount = 3e-6, rate = 9 }, fit, 1e-7)
    assert.same({}, fit.warnings)
  end)

  it("takes a model's refusal of negative values for a bound", function()
    local model = ode({ level = 1, slope = 1 }, "level", function(_, _, _, p)
      return -assert(p.slope >= 0 and p.slope, "negative")
    end)
    local fit = polydde.fit(model, { data = scattered, free = both })
    assert_recovers({ level = 6, slope = 0 }, fit, 1e-7)
    assert.matches("ended on a bound.*slope", warnings(fit))
  end)

  it("warns when the residuals are a pattern and not noise", function()
    local many = {}
    for row = 1, 51 do
      many[row] = (row - 1) / 10
    end
    local bent = tabulate(many, "y", math.sqrt)
    assert.matches(
      "misses y systematically",
      warnings(polydde.fit(line, { data = bent, free = both }))
    )
    math.randomseed(1)
    for _ = 1, 20 do
      local noisy = tabulate(many, "y", function(t)
        return t + normal()
      end)
      assert.same({}, polydde.fit(line, { data = noisy, free = both }).warnings)
    end
  end)

  it("gives a whole solution, though the model keeps only a few times", function()
    local fields = { states = { "y" }, params = line.params, history = line.history }
    fields.rhs, fields.tspan, fields.options = line.rhs, line.tspan, { at = 2 }
    local fit = polydde.fit(polydde.model(fields), { data = scattered, free = both })
    assert.near(fit.params.level + 1.3 * fit.params.slope, fit.solution(1.3).y, 1e-9)
  end)

  it("warns of unused columns and of data outside tspan", function()
    local data = { t = { -1, 2, 8 }, y = { 1, 5, 17 }, x = { 0, 0, 0 } }
    local fit = polydde.fit(line, { data = data, free = both })
    assert_recovers({ level = 1, slope = 2 }, fit, 1e-7)
    for _, part in ipairs { "not fitted.*: x", "by the history", "solved further" } do
      assert.matches(part, warnings(fit))
    end
  end)

  it("is ended by an error in a function that watches it", function()
    local function stop(iteration)
      assert(iteration < 2, "enough")
    end
    assert.error_matches(function()
      polydde.fit(decay, { data = decayed, free = { "rate" }, on_iteration = stop })
    end, "enough")
  end)

  it("refuses wrong options by name", function()
    for message, options in pairs {
      ['did you mean "slope"'] = { free = { slop = 1 } },
      ["at least one parameter"] = { free = {} },
      ["free.slope: expected min < max"] = { free = { slope = { min = 2, max = 2 } } },
      ["free.slope.start: expected a number between"] = { free = { slope = { min = 2 } } },
      ["free.slope.start: expected a finite number"] = { free = { slope = 0 / 0 } },
      ['did you mean "weights"'] = { weigths = 1 },
      ["weights.y at t = 0: expected a finite number >= 0"] = { weights = -1 },
      ["each of the 6 rows"] = { weights = { 1, 2 } },
      ["sorted by time"] = { data = { t = { 2, 1 }, y = { 1, 2 } }, weights = { 1, 2 } },
      ["both `weights` and `sd`"] = { weights = 1, sd = 1 },
      ["log: y at t = 1: expected an observation > 0"] = {
        data = { t = { 1 }, y = { 0 } },
        log = true,
      },
      ["the model's y at t = 0: expected a number > 0"] = { free = { level = -1 }, log = true },
      ["no column of series %(q%) matches"] = { data = { t = { 1 }, q = { 1 } } },
      ["need as many observations, got 1"] = { data = { t = { 1 }, y = { 1 } } },
      ["the data run from t = 0 to 5, and tspan from 0 to 3"] = { tspan = { 0, 3 } },
      ["observe: expected a table by column"] = { observe = function() end },
      ["data: expected a series"] = { data = 3 },
    } do
      options.data, options.free = options.data or scattered, options.free or both
      assert.error_matches(function()
        polydde.fit(line, options)
      end, message)
    end
  end)
end)
