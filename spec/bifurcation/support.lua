-- The models of these specs. Unless a closed form is given, the expected values were each found by
-- two of Fourier collocation, DDE-BIFTOOL and long integrations.
local assert = require "luassert"
local polydde = require "polydde"

local kernel = polydde.kernel

local support = {}

--- To a relative tolerance; 1e-6.
function support.close(expected, actual, tolerance)
  assert.near(expected, actual, (tolerance or 1e-6) * math.abs(expected))
end

function support.tanh(x)
  return 1 - 2 / (math.exp(2 * x) + 1)
end

--- A model of x alone. `past` is its one delay, or a function of p that gives it.
function support.scalar(params, past, rhs, changes)
  local definition = {
    states = { "x" },
    params = params,
    history = { x = 0.5 },
    delays = function(p)
      return { past = type(past) == "function" and past(p) or past }
    end,
    rhs = function(t, y, z, p)
      return rhs(y.x, past and z.past, p, t)
    end,
    tspan = { 0, 100 },
  }
  for field, value in pairs(changes or {}) do
    definition[field] = value
  end
  return polydde.model(definition)
end

function support.model(states, params, history, rhs, changes)
  local definition =
    { states = states, params = params, history = history, rhs = rhs, tspan = { 0, 100 } }
  for field, value in pairs(changes or {}) do
    definition[field] = value
  end
  return polydde.model(definition)
end

support.UNIT_LAG = { of = "x", lag = 1 }

function support.logistic(x, past, p)
  return p.r * x * (1 - past)
end

function support.hutchinson(changes)
  return support.scalar({ r = 1.8 }, support.UNIT_LAG, support.logistic, changes)
end

support.mackey_glass = support.scalar({ tau = 1.5 }, function(p)
  return { of = "x", lag = p.tau }
end, function(x, past)
  return 2 * past / (1 + past ^ 10) - x
end)

support.gamma = support.scalar({ r = 4, k = 2.5 }, function(p)
  return { of = "x", kernel = kernel.gamma { shape = p.k, mean = 1 } }
end, support.logistic)

support.state_dependent = support.scalar({ k = 3.2 }, {
  of = "x",
  lag = function(_, y)
    return 1 + y.x
  end,
}, function(x, past, p)
  return -2 * x - p.k * past
end, { history = { x = 0.1 } })

function support.sir(history)
  local params = { sigma = 0.1, theta = 0.05, a = 150 }
  history = history or { S = 0.99, I = 0.01, R = 0 }
  return support.model({ "S", "I", "R" }, params, history, function(_, y, z, p)
    local infection = p.sigma * y.S * y.I
    return p.theta * z.waned - infection, infection - p.theta * y.I, p.theta * (y.I - z.waned)
  end, {
    delays = function(p)
      return {
        waned = { of = "I", kernel = kernel.beta { min = p.a, max = p.a + 100, p = 2, q = 2 } },
      }
    end,
    tspan = { 0, 1000 },
  })
end

--- The points of a diagram that have this kind, all located.
function support.points(diagram, kind)
  local found = {}
  for _, point in ipairs(diagram.points) do
    assert.is_true(point.located)
    found[#found + 1] = point.kind == kind and point or nil
  end
  return found
end

--- Such as "hopf doubling".
function support.kinds(diagram)
  local kinds = {}
  for i, point in ipairs(diagram.points) do
    kinds[i] = point.kind .. (point.located and "" or "?")
  end
  return table.concat(kinds, " ")
end

--- The solutions of a kind at one value, by their greatest value of the first state.
function support.at(diagram, value, kind)
  local found = {}
  for _, solution in ipairs(diagram:at(value)) do
    found[#found + 1] = solution.kind == kind and solution or nil
  end
  table.sort(found, function(a, b)
    return a.max[1] < b.max[1]
  end)
  return found
end

--- Checks a cycle's period, its extremes of one state, and its leading multipliers, all real.
function support.check_cycle(cycle, expected)
  local state = expected.state or "x"
  support.close(expected.period, cycle.period)
  if expected.min then
    support.close(expected.min, cycle.min[state])
    support.close(expected.max, cycle.max[state])
  end
  for i, multiplier in ipairs(expected) do
    assert.near(multiplier, cycle.multipliers[i].re, 1e-5)
    assert.equal(0, cycle.multipliers[i].im)
  end
  assert.equal(math.abs(expected[1] or 0) < 1, cycle.stable)
end

support.cycles = {
  hutchinson = { 0.3578403057, period = 4.18353385642, min = 0.197253555848, max = 2.298533822 },
  -- At r = 3, by the method of steps on log x with Chebyshev series.
  spiky = { period = 7.066753838158, min = 1.72993338980e-6, max = 7.58176864544 },
  doubled = { period = 8.98585744031, min = 0.491869730911, max = 1.28273314358 },
  gamma = { 0.3959889819, period = 3.80787608444, min = 0.0301357933708, max = 4.11742099796 },
  state_dependent = { 0.8068189968, period = 2.81634645262 },
  sir = {
    0.3975830670,
    period = 335.382145869,
    state = "I",
    min = 0.00365841051603,
    max = 0.182368050945,
  },
}

return support
