local fails = require("spec.support.models").fails
local support = require "spec.bifurcation.support"

local close, check_cycle, cycles, scalar =
  support.close, support.check_cycle, support.cycles, support.scalar

local function refuses(model, options, ...)
  fails(function()
    model:cycle(options)
  end, ...)
end

describe("model:cycle", function()
  it("finds the reference orbits", function()
    check_cycle(support.hutchinson():cycle(), cycles.hutchinson)
    check_cycle(support.hutchinson():cycle { params = { r = 3 } }, cycles.spiky)
    check_cycle(support.mackey_glass:cycle {}, cycles.doubled)
    check_cycle(support.gamma:cycle {}, cycles.gamma)
    check_cycle(support.state_dependent:cycle {}, cycles.state_dependent)
    check_cycle(support.sir():cycle {}, cycles.sir)
  end)

  it("follows rtol", function()
    local cycle = support.hutchinson():cycle { rtol = 1e-10 }
    close(cycles.hutchinson.period, cycle.period, 1e-11)
    close(cycles.hutchinson.min, cycle.min.x, 1e-10)
  end)

  it("can be read at any time, and satisfies the equation", function()
    local cycle, h = support.hutchinson():cycle(), 1e-4
    for _, t in ipairs { 0.3, -7, 100 } do
      local slope = (cycle(t + h).x - cycle(t - h).x) / (2 * h)
      assert.near(1.8 * cycle(t).x * (1 - cycle(t - 1).x), slope, 1e-5)
    end
    local columns = cycle:sample(5)
    close(cycle.period / 2, columns.t[3])
    close(columns.x[1], columns.x[5])
  end)

  it("has the outputs", function()
    local cycle = support
      .hutchinson({
        outputs = {
          earlier = function(_, _, z, p)
            return p.r * z.past
          end,
        },
      })
      :cycle()
    close(1.8 * cycle(0).x, cycle(1).earlier)
    close(1.8 * cycles.hutchinson.max, cycle.max.earlier)
  end)

  it("runs on where the approach is slow, and takes the least period", function()
    local near_onset = support.hutchinson():cycle { params = { r = 1.575 } }
    assert.near(4, near_onset.period, 0.01)
    assert.is_true(near_onset.stable)
    local barely_disturbed = support.hutchinson { history = { x = 1 + 1e-7 }, tspan = { 0, 40 } }
    check_cycle(barely_disturbed:cycle(), cycles.hutchinson)
    local before_doubling = support.mackey_glass:cycle { params = { tau = 1.32 } }
    assert.near(3.91, before_doubling.period, 0.01)
    assert.near(-1, before_doubling.multipliers[1].re, 0.02)
  end)

  it("finds a forced orbit in phase with the model's time, with or without `period`", function()
    -- x' = -x(t - 1) + cos 2t has x = Re(exp(2 i t) / (2 i + exp(-2 i))).
    local model = scalar({}, support.UNIT_LAG, function(_, past, _, t)
      return math.cos(2 * t) - past
    end, { tspan = { 0.7, 60 } })
    local re, im = math.cos(2), 2 - math.sin(2)
    for _, period in ipairs { false, math.pi, 3.1416 } do
      local cycle = model:cycle { period = period or nil }
      close(math.pi, cycle.period, 1e-10)
      close((re * math.cos(0.6) + im * math.sin(0.6)) / (re ^ 2 + im ^ 2), cycle(0.3).x)
      -- The leading root of s + exp(-s) is -0.3181315052 + 1.3372357014 i.
      close(
        math.exp(-0.3181315052 * math.pi) * math.cos(1.3372357014 * math.pi),
        cycle.multipliers[1].re
      )
    end
    refuses(model, { period = 3 }, "does not repeat with that period")
  end)

  it("finds a response at half the forcing's frequency", function()
    local model = support.model({ "x", "v" }, {}, { x = 0.1, v = 0 }, function(t, y)
      return y.v, -0.1 * y.v - (0.25 + 0.3 * math.cos(t)) * y.x - y.x ^ 3
    end)
    local late = model:solve { tspan = { 0, 1000 }, rtol = 1e-10 }
    for _, period in ipairs { false, 2 * math.pi } do
      local cycle = model:cycle { period = period or nil }
      close(4 * math.pi, cycle.period, 1e-10)
      close(late(1000).x, cycle(1000).x)
    end
  end)

  it("takes a forcing with jumps, declared or not", function()
    local function dosed(jumps)
      return scalar({}, nil, function(x, _, _, t)
        return (t % 3 < 1 and 1 or 0) - x
      end, { jumps = jumps, tspan = { 0, 30 } })
    end
    for _, model in ipairs { dosed { 1, 3 }, dosed() } do
      local peak = (1 - math.exp(-1)) / (1 - math.exp(-3))
      local cycle = model:cycle { period = 3 }
      check_cycle(cycle, { math.exp(-3), period = 3, min = peak * math.exp(-2), max = peak })
    end
    refuses(dosed(), {}, "`period` must be given")
  end)

  it("says when there is none", function()
    refuses(support.hutchinson(), { params = { r = 1.5 } }, "comes to rest")
    refuses(support.mackey_glass, { params = { tau = 2 } }, "no periodic orbit", "chaotic")
    refuses(
      scalar({}, nil, function(x)
        return x ^ 2
      end),
      {},
      "blows up"
    )
  end)

  it("refuses what it cannot analyse, with the cause", function()
    refuses(
      scalar({}, support.UNIT_LAG, function(x, past)
        return (past > 0 and -1 or 1) - x
      end),
      {},
      "kink or a jump"
    )
    local function halve(_, y)
      y.x = y.x / 2
    end
    refuses(support.hutchinson { events = { { at = 5, apply = halve } } }, {}, "event", "events[1]")
    refuses(support.hutchinson { order = 0.9 }, {}, "fractional")
    refuses(
      scalar({}, { of = "x", lag = 1, derivative = true }, function(x, slope)
        return slope / 2 - x
      end),
      {},
      "neutral"
    )
    refuses(
      support.model(61, {}, function()
        return string.byte(("\1"):rep(61), 1, 61)
      end, function(_, y)
        return y
      end),
      {},
      "too many states"
    )
    refuses(support.hutchinson(), { perod = 1 }, 'did you mean "period"')
  end)

  it("passes on an error in the model", function()
    refuses(
      support.hutchinson {
        rhs = function()
          error("mine", 0)
        end,
      },
      {},
      "mine"
    )
  end)
end)
