local dkjson = require "dkjson"
local models = require "spec.support.tiny_models"
local polydde = require "polydde"
local shell = require "spec.support.shell"
local spectra = require "spec.support.spectra"

local pi, failure = math.pi, spectra.failure

local function kinds(chart)
  local names = {}
  for i, curve in ipairs(chart.curves) do
    names[i] = curve.kind
  end
  table.sort(names)
  return table.concat(names, " ")
end

-- The largest |residual(point)| over the curves of one kind, of which there must be points.
local function worst(chart, kind, residual)
  local largest
  for _, curve in ipairs(chart.curves) do
    for _, point in ipairs(curve.kind == kind and curve.points or {}) do
      local size = math.abs(residual(point))
      largest = size <= (largest or 0) and largest or size
    end
  end
  return assert(largest, "no curve of kind " .. kind)
end

-- x'' = force(x, v, delayed x, delayed v, p, t)
local function oscillator(params, lag, force)
  return spectra.model {
    states = { "x", "v" },
    params = params,
    history = { 0.1, 0 },
    delays = function(p)
      return { past = { lag = lag(p) } }
    end,
    rhs = function(t, y, z, p)
      return y.v, force(y.x, y.v, z.past.x, z.past.v, p, t)
    end,
  }
end

local function constant(value)
  return function()
    return value
  end
end

describe("a stability chart", function()
  it("has the Hopf curve of a gamma kernel, with its periods", function()
    local model = spectra.logistic({ r = 1, shape = 2.5 }, function(p)
      return { kernel = polydde.kernel.gamma { shape = p.shape, mean = 1 } }
    end)
    local chart = polydde.chart(model, { vary = { shape = { 1.5, 6 }, r = { 0.5, 8 } } })
    local function omega(point)
      return point.shape * math.tan(pi / 2 / point.shape)
    end
    assert.same({ "hopf", {} }, { kinds(chart), chart.warnings })
    assert.near(
      0,
      worst(chart, "hopf", function(point)
        return point.r - omega(point) / math.cos(pi / 2 / point.shape) ^ point.shape
      end),
      1e-6
    )
    assert.near(
      0,
      worst(chart, "hopf", function(point)
        return point.period - 2 * pi / omega(point)
      end),
      1e-4
    )
    assert.is_true(chart:stable { shape = 2.5, r = 3.08 })
    assert.is_false(chart:stable { shape = 2.5, r = 3.09 })
  end)

  -- The model, and the depth at which it loses stability.
  local function machining(damping)
    local model = oscillator({ speed = 1, depth = 0.01 }, function(p)
      return 2 * pi / p.speed
    end, function(x, v, past, _, p)
      return p.depth * (past - x) - damping * v - x
    end)
    -- Lobe j, by its frequency w > 1.
    local function lobe(j, w)
      local excess = w * w - 1
      return w * pi / (j * pi - math.atan(excess / (damping * w))),
        (excess ^ 2 + (damping * w) ^ 2) / (2 * excess)
    end
    local function least_depth(speed)
      local least = math.huge
      for j = math.floor(1 / speed) + 1, math.floor(1 / speed) + 4 do
        local low, high = 1, 10
        for _ = 1, 60 do
          local middle = (low + high) / 2
          low, high = table.unpack(lobe(j, middle) < speed and { middle, high } or { low, middle })
        end
        least = math.min(least, select(2, lobe(j, high)))
      end
      return least
    end
    return model, least_depth
  end

  it("says where it has stepped over a lobe", function()
    local model, least_depth = machining(0.02)
    local vary = { speed = { 0.1, 2 }, depth = { 0, 0.5 } }
    local chart =
      polydde.chart(model, { vary = vary, axes = { "speed", "depth" }, resolution = 128 })
    local from, to = chart.warnings[1]:match "finer than 1/128 .* speed = (%S+) to (%S+),"
    for speed = 0.101, 0.4, 0.001 do
      local right = chart:stable { speed = speed, depth = 0.9 * least_depth(speed) }
        and not chart:stable { speed = speed, depth = 1.1 * least_depth(speed) }
      assert.is_true(right or speed > tonumber(from) and speed < tonumber(to), speed)
    end
    assert.is_true(tonumber(to) < 0.3)
  end)

  it("finds an island far smaller than a cell, and claims no more than it has found", function()
    local model = oscillator({ kp = 0.6, kd = 1 }, constant(1), function(x, _, past, speed, p)
      return 0.5 * x - p.kp * past - p.kd * speed
    end)
    for _, kp in ipairs { 0.6, 30 } do
      local vary = { kp = { -300, 400 }, kd = { -50, 50 } }
      local chart = polydde.chart(model, { vary = vary, params = { kp = kp }, resolution = 32 })
      assert.same({ "branch hopf", {} }, { kinds(chart), chart.warnings })
      assert.is_true(chart:stable { kp = 0.6, kd = 1 })
      assert.is_false(chart:stable { kp = 0.49, kd = 1 })
    end
    local chart = polydde.chart(model, { vary = { kp = { 2, 3 }, kd = { 0, 2 } } })
    assert.matches("no stable region was found, but", chart.warnings[1])
  end)

  it("has every machining lobe, and the corners between them", function()
    local model, least_depth = machining(0.04)
    local chart = polydde.chart(model, {
      vary = { speed = { 0.21, 2 }, depth = { 0, 0.5 } },
      resolution = 64,
      axes = { "speed", "depth" },
    })
    assert.same({ 5, {} }, { #chart.curves, chart.warnings })
    assert.near(
      0,
      worst(chart, "hopf", function(point)
        return point.depth - least_depth(point.speed)
      end),
      1e-5
    )
    for i = 1, 200 do
      local speed = 0.21 * (2 / 0.21) ^ (i / 201)
      local depth = least_depth(speed)
      assert.is_true(chart:stable { speed = speed, depth = math.min(0.95 * depth, 0.5) }, speed)
      assert.is_true(
        depth > 0.47 or not chart:stable { speed = speed, depth = 1.05 * depth },
        speed
      )
    end
  end)

  it("has the two sides of delayed PD control", function()
    local model = oscillator({ kp = 0.5, kd = 1 }, constant(1), function(x, _, past, speed, p)
      return 0.5 * x - p.kp * past - p.kd * speed
    end)
    local chart = polydde.chart(model, { vary = { kp = { 0, 2 }, kd = { 0, 2 } }, resolution = 64 })
    assert.same({ "branch hopf", {} }, { kinds(chart), chart.warnings })
    assert.near(
      0,
      worst(chart, "branch", function(point)
        return point.kp - 0.5
      end),
      1e-6
    )
    -- kp + i w kd = (w^2 + a) exp(i w), and its modulus gives w.
    assert.near(
      0,
      worst(chart, "hopf", function(point)
        local half = (1 - point.kd ^ 2) / 2
        local w = math.sqrt(math.max(math.sqrt(half ^ 2 + point.kp ^ 2 - 0.25) - half, 0))
        return point.kp - (w * w + 0.5) * math.cos(w)
      end),
      1e-6
    )
  end)

  it("has the five triangles of the delayed oscillator", function()
    local model = oscillator({ a = 1, b = 0.1 }, constant(2 * pi), function(x, _, past, _, p)
      return p.b * past - p.a * x
    end)
    local chart =
      polydde.chart(model, { vary = { a = { -1, 6.25 }, b = { -1.5, 1.5 } }, resolution = 64 })
    local area = 0 -- Each stands on j^2/4 < a < (j + 1)^2/4, with sides of slope 1.
    for j = 0, 4 do
      area = area + ((2 * j + 1) / 4) ^ 2 / 4
    end
    assert.is_true(chart:stable { a = 0.125, b = 0.12 })
    assert.near(area, chart.stable_share * 7.25 * 3, 1e-3)
  end)

  it("ends an equilibrium at its fold, and does not jump to another", function()
    local model = spectra.model {
      params = { mu = 1, gain = 2 },
      delays = { { of = "x", lag = 1 } },
      rhs = function(_, y, z, p)
        return p.mu - y.x + p.gain * (1 - 2 / (math.exp(2 * z[1]) + 1))
      end,
    }
    local vary = { mu = { -1.5, 1.5 }, gain = { 1.2, 3 } }
    local chart = polydde.chart(model, { vary = vary, resolution = 32 })
    assert.equal("fold", kinds(chart))
    assert.near(
      0,
      worst(chart, "fold", function(point)
        local x = math.log(math.sqrt(point.gain) + math.sqrt(point.gain - 1))
        return point.mu - x + math.sqrt(point.gain * (point.gain - 1))
      end),
      1e-6
    )
    assert.matches("does not continue", chart.warnings[1])
  end)

  it("keeps to one equilibrium through a branch point, and over many decades", function()
    local blowflies = spectra.model {
      params = { births = 8, scale = 1 },
      delays = { { of = "x", lag = 0 } },
      rhs = function(_, y, z, p)
        return p.births * z[1] * math.exp(-z[1] / p.scale) - y.x
      end,
    }
    local vary = { births = { 0.2, 40 }, scale = { 1e-4, 1e6, log = true } }
    local chart = polydde.chart(blowflies, { vary = vary, resolution = 32 })
    assert.same({ "branch", {} }, { kinds(chart), chart.warnings })
    assert.near(39 / 39.8, chart.stable_share, 1e-6)
  end)

  it("is not misled by an edge on which every state is an equilibrium", function()
    local model = spectra.model {
      params = { r = 0, capacity = 1000 },
      history = { 1000 },
      delays = { { of = "x", lag = 1 } },
      rhs = function(_, y, z, p)
        return p.r * y.x * (1 - z[1] / p.capacity)
      end,
    }
    local vary = { r = { 0, 3 }, capacity = { 1, 2000 } }
    assert.near(pi / 6, polydde.chart(model, { vary = vary, resolution = 64 }).stable_share, 1e-6)
  end)

  it("holds what the history conserves, and names what it cannot analyse", function()
    local sir = dofile(shell.root .. "/scripts/sir.lua")
    local chart =
      polydde.chart(sir, { vary = { a = { 100, 210 }, b = { 200, 210 } }, resolution = 32 })
    assert.is_true(chart:stable { a = 103.34, b = 203.34 })
    assert.is_false(chart:stable { a = 103.38, b = 203.38 })
    assert.matches("could not be analysed.*kernel.beta", chart.warnings[1])
  end)

  it("has the essential spectrum of a neutral equation, and a fractional order", function()
    local neutral = spectra.model {
      params = { b = 0, c = 0 },
      delays = { { of = "x", lag = 1 }, { of = "x", lag = 1, derivative = true } },
      rhs = function(_, y, z, p)
        return p.b * z[1] + p.c * z[2] - y.x
      end,
    }
    local chart =
      polydde.chart(neutral, { vary = { b = { -0.5, 0.5 }, c = { 0, 1.3 } }, resolution = 32 })
    assert.near(
      0,
      worst(chart, "essential", function(point)
        return point.c - 1
      end),
      1e-6
    )
    local fractional = spectra.model {
      params = { k = 0.5, q = 0.8 },
      order = function(p)
        return { x = p.q }
      end,
      delays = { { of = "x", lag = 1 } },
      rhs = function(_, _, z, p)
        return -p.k * z[1]
      end,
    }
    chart = polydde.chart(
      fractional,
      { vary = { k = { 1, 2 }, q = { 0.3, 1 } }, state = { 0 }, resolution = 32 }
    )
    assert.near(
      0,
      worst(chart, "hopf", function(point)
        return point.k - (pi - point.q * pi / 2) ^ point.q
      end),
      1e-6
    )
  end)

  it("has the tongues of Mathieu's equation, and the thin band between two", function()
    local model = oscillator({ delta = 1, eps = 1 }, constant(1), function(x, _, _, _, p, t)
      return -(p.delta + p.eps * math.cos(t)) * x
    end)
    local vary = { delta = { -1.5, 0.9 }, eps = { 1.5, 2 } }
    local chart = polydde.chart(model, { vary = vary, period = 2 * pi, resolution = 64 })
    assert.same("branch branch doubling doubling", kinds(chart))
    -- A quarter of the characteristic values a0, b1, a1 and b2 at q = 4.
    local ends = {}
    for _, curve in ipairs(chart.curves) do
      local first, last = curve.points[1], curve.points[#curve.points]
      ends[#ends + 1] = (first.eps > last.eps and first or last).delta
    end
    table.sort(ends)
    assert.near(2.31800817 / 4, ends[3], 1e-6)
    assert.near(2.74688103 / 4, ends[4], 1e-6)
    assert.near(-4.28051882 / 4, ends[1], 5e-3)
  end)

  it("refuses bad options and models, and can be cancelled", function()
    local model = spectra.logistic({ r = 1, lag = 1 }, function(p)
      return { lag = p.lag }
    end)
    local vary = { r = { 1, 2 }, lag = { 1, 2 } }
    for message, options in pairs {
      ["expected two parameters"] = { vary = { r = { 1, 2 } } },
      ['did you mean "lag"'] = { vary = { r = { 1, 2 }, lags = { 1, 2 } } },
      ["two ends that differ"] = { vary = { r = { 1, 1 }, lag = { 1, 2 } } },
      ["above 0 with `log`"] = { vary = { r = { 0, 1, log = true }, lag = { 1, 2 } } },
      ["cancelled"] = { vary = vary, progress = constant(false) },
    } do
      assert.matches(message, failure(polydde.chart, model, options), 1, true)
    end
    local forced = oscillator({ r = 1, lag = 1 }, constant(1), function(x, _, _, _, _, t)
      return -x * math.cos(t)
    end)
    assert.matches("depends on time", failure(polydde.chart, forced, { vary = vary }))
  end)
end)

describe("polydde stability", function()
  it("writes and draws a chart", function()
    local dir <close> = shell.directory()
    local command = "polydde stability m.lua --vary rate=0.5:4:log --vary lag=0.1:2 --resolution 32"
    dir:run "polydde example hutchinson > m.lua"
    local outcome = dir:run(command .. " -o c.csv --plot c.svg && " .. command .. " -o c.json")
    assert.same({ 0, "" }, { outcome.status, outcome.stderr })
    assert.matches("hopf", outcome.stdout)
    assert.matches("^curve,kind,rate,lag,period,format_version\n1,hopf,", dir:read "c.csv")
    for _, row in ipairs(models.rows(dir:read "c.csv")) do
      assert.near(pi / 2, row.rate * row.lag, 1e-6)
    end
    local document = dkjson.decode(dir:read "c.json")
    assert.same(
      { "polydde-chart", 1, "hopf" },
      { document.format, document.format_version, document.curves[1].kind }
    )
    assert.matches("stable", dir:read "c.svg")
    assert.equal(2, dir:run("polydde stability m.lua --vary lag=1:2").status)
  end)

  it("gives the multipliers of the delayed Mathieu equation", function()
    local dir <close> = shell.directory {
      ["m.lua"] = models.source [[
        states = { "x", "v" }, params = { delta = 1, b = 0.1, T = 2 * math.pi },
        history = { 0.1, 0 }, delays = { { of = "x", lag = 2 * math.pi } }, tspan = { 0, 60 },
        rhs = function(t, y, z, p)
          return y.v, p.b * z[1] - 0.2 * y.v - (p.delta + math.cos(t)) * y.x
        end]],
    }
    assert.matches(
      "Stable",
      dir:run("polydde stability m.lua --period T -o m.json --plot m.svg").stdout
    )
    local leading = dkjson.decode(dir:read "m.json").multipliers[1]
    assert.near(0.6922762248, leading.re, 1e-6)
    assert.near(0.4140616765, leading.im, 1e-6)
    local unstable = "polydde stability m.lua --period 6.2831853072 --set delta=0.4 --set b=0.05"
    assert.matches("%-3%.351687.*Unstable.*twice the%speriod", dir:run(unstable).stdout)
    assert.matches("depends on time.*period", dir:run("polydde stability m.lua").stderr)
  end)
end)
