local fails = require("spec.support.models").fails
local polydde = require "polydde"
local support = require "spec.bifurcation.support"

local TURN, REST = 2 * math.pi, { x = 0, v = 0 }

local function oscillator(force, changes)
  return support.model(
    { "x", "v" },
    { delta = 1, b = 0.1 },
    { x = 0.1, v = 0 },
    function(t, y, z, p)
      return y.v, force(t, y, z, p)
    end,
    changes
  )
end

local mathieu = oscillator(function(t, y, z, p)
  return -0.2 * y.v - (p.delta + math.cos(t)) * y.x + p.b * z.past
end, { delays = { past = { of = "x", lag = TURN } } })

local function modulus(multiplier)
  return math.sqrt(multiplier.re ^ 2 + multiplier.im ^ 2)
end

describe("model:multipliers", function()
  it("gives those of the delayed Mathieu equation", function()
    local found = mathieu:multipliers { period = TURN, state = REST }
    assert.near(0.6922762248, found[1].re, 1e-7)
    assert.near(0.4140616765, found[1].im, 1e-7)
    assert.equal(6, #found)
    assert.is_true(found.stable)
    assert.is_true(found.bound <= modulus(found[6]))
    found = mathieu:multipliers { period = TURN, params = { delta = 0.4, b = 0.05 }, count = 1 }
    assert.near(-3.3516869369, found[1].re, 1e-7)
    assert.same({ 1, false }, { #found, found.stable })
  end)

  it("gives exp(root period) for constant coefficients, under a kernel too", function()
    local delays = {
      { of = "x", lag = 7.3 },
      { of = "x", kernel = polydde.kernel.beta { min = 0, max = 3, p = -0.5, q = 1.5 } },
    }
    for _, past in ipairs(delays) do
      local model = support.scalar({}, past, function(x, delayed)
        return -0.2 * x - 2 * delayed
      end)
      local roots = model:roots { state = { x = 0 }, count = 3 }
      local found = model:multipliers { period = 1.1, state = { x = 0 }, count = 3 }
      for i = 1, 3 do
        local size = math.exp(1.1 * roots[i].re)
        assert.near(size * math.cos(1.1 * roots[i].im), found[i].re, 1e-6)
        assert.near(size * math.abs(math.sin(1.1 * roots[i].im)), found[i].im, 1e-6)
      end
    end
  end)

  it("takes coefficients that jump, declared or not", function()
    -- Meissner's equation: the trace of two rotations, with the frequencies 2 and 0.5.
    local trace = 2 * math.cos(1.4) * math.cos(0.65) - 4.25 * math.sin(1.4) * math.sin(0.65)
    for _, jumps in ipairs { {}, { 0.7, 2 } } do
      local model = oscillator(function(t, y)
        return -(t % 2 < 0.7 and 4 or 0.25) * y.x
      end, { jumps = jumps })
      local found = model:multipliers { period = 2, state = REST }
      assert.near(trace / 2 - math.sqrt(trace ^ 2 / 4 - 1), found[1].re, 1e-5)
    end
  end)

  local function pulse(t, width) -- Its integral is 2.
    return (t % 1 > 0.4 and t % 1 < 0.4 + width) and 2 / width or 0
  end

  local function scalar(rhs, changes)
    return support.model({ "x" }, { width = 0.01 }, { x = 1 }, rhs, changes)
  end

  it("sees short pulses", function()
    local model = scalar(function(t, y, _, p)
      return (pulse(t, p.width) - 1) * y.x
    end)
    local brief = { width = 1e-5 }
    support.close(math.exp(1), model:multipliers({ period = 1, params = brief })[1].re)
    support.close(math.exp(1), model:multipliers({ period = 1, compile = false })[1].re)
    fails(function()
      model:roots { state = { x = 0 }, params = brief }
    end, "depends on time")
    local smooth = scalar(function(t, y)
      return math.exp(-((t % 1 - 0.43) / 0.002) ^ 2) / 0.002 * y.x
    end)
    support.close(math.exp(math.sqrt(math.pi)), smooth:multipliers({ period = 1 })[1].re)
    local function signal(t, y)
      return pulse(t, 0.01) * y.x
    end
    local delayed = scalar(function(_, _, z)
      return z.past
    end, { delays = { past = { of = signal, lag = 0.3 } } })
    support.close(3, delayed:multipliers({ period = 1 })[1].re)
  end)

  it("shares that with forced cycles, but a diagram may not move a pulse", function()
    local model = scalar(function(t, y, _, p)
      return pulse(t, p.width) - y.x
    end)
    local peak = 2e4 * (1 - math.exp(-1e-4)) / (1 - math.exp(-1))
    support.close(peak, model:cycle({ period = 1, params = { width = 1e-4 } }).max.x)
    fails(function()
      polydde.bifurcation(model, { vary = { width = { 0.01, 0.1 } }, period = 1 })
    end, "moves a jump")
  end)

  it("follows disturbances through deep troughs, or says that it cannot", function()
    local floquet = require "polydde.stability.floquet"
    for _, phase in ipairs { 0, 1.6, 4.7 } do
      -- x = exp(25 sin(t + phase) + 0.05 t)
      local model = scalar(function(t, y, z)
        return 25 * math.cos(t + phase) * y.x + 0.05 * math.exp(0.05 * TURN) * z.past
      end, { delays = { past = { of = "x", lag = TURN } } })
      support.close(math.exp(0.05 * TURN), model:multipliers({ period = TURN })[1].re)
    end
    local plain = scalar(function(t, y)
      return (25 * math.cos(t) - 0.002) * y.x
    end)
    support.close(math.exp(-0.002 * TURN), plain:multipliers({ period = TURN })[1].re)
    -- The trough of x + v lies below the rounding of x - v.
    local mixed = support.model({ "x", "v" }, {}, { x = 1, v = 0 }, function(t, y)
      local sum, difference = -(25 * math.sin(t) + 0.002) * (y.x + y.v), -0.1 * (y.x - y.v)
      return (sum + difference) / 2, (sum - difference) / 2
    end)
    local found = mixed:multipliers { period = TURN }
    assert.matches("accurate to about", found.warnings[1])
    assert.equal("undecided", (floquet.verdict(found, TURN)))
  end)

  it("resolves a fast mode behind a slow one", function()
    local history = { x = 1, v = 0, u = 1 }
    local model = support.model({ "x", "v", "u" }, {}, history, function(t, y)
      return y.v, 0.02 * y.v - 1e4 * y.x, (math.cos(t) - 0.1) * y.u
    end)
    local found = model:multipliers { period = TURN, count = 1 }
    support.close(math.exp(0.01 * TURN), modulus(found[1]))
  end)

  it("lists a repeated multiplier twice, and none of a conserved quantity", function()
    local model = support.model({ "S", "I", "J" }, {}, { S = 0.9, I = 0.1, J = 0 }, function(t, y)
      local rate = (1 + math.cos(t)) * 0.3 * y.S - 0.2
      return -rate * (y.I + y.J), rate * y.I, rate * y.J
    end)
    local found = model:multipliers { period = TURN, state = { S = 1, I = 0, J = 0 } }
    assert.equal(2, #found)
    support.close(math.exp(0.1 * TURN), found[1].re)
    support.close(math.exp(0.1 * TURN), found[2].re)
  end)

  it("refuses with the cause", function()
    local function refuses(model, options, ...)
      fails(function()
        model:multipliers(options)
      end, ...)
    end
    refuses(mathieu, {}, "`period`")
    refuses(mathieu, { period = -1 }, "period: expected")
    refuses(mathieu, { period = 3 }, "does not repeat with that period", 'state "v"')
    refuses(mathieu, { period = TURN, state = { x = 1, v = 0 } }, "does not stay at rest")
    refuses(
      oscillator(function(t, y)
        return math.cos(t) * math.abs(y.x) - y.v
      end),
      { period = TURN, state = REST },
      "kink"
    )
  end)
end)
