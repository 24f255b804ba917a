local polydde = require "polydde"
local support = require "spec.fit.support"

local function assert_fits(definition, exact, truth)
  local data, free = { t = { 0.5, 1, 1.7, 2.5, 3, 4 }, y = {} }, {}
  for i, t in ipairs(data.t) do
    data.y[i] = exact(t)
  end
  for name in pairs(truth) do
    free[#free + 1] = name
  end
  definition.states, definition.tspan = definition.states or { "y" }, { 0, 4 }
  local fit = polydde.fit(polydde.model(definition), { data = data, free = free })
  assert(fit.converged, support.warnings(fit))
  for name, value in pairs(truth) do
    assert.near(value, fit.params[name], 1e-5)
  end
end

describe("a fit", function()
  it("finds the time of an event", function()
    local function refill(_, y)
      y.y = y.y + 1
    end
    local function when(p)
      return p.when
    end
    assert_fits({
      params = { when = 1.9 },
      history = { y = 0 },
      rhs = function(_, y)
        return -y.y
      end,
      events = { { at = when, apply = refill } },
    }, function(t)
      return t > 2.2 and math.exp(2.2 - t) or 0
    end, { when = 2.2 })
  end)

  it("finds the rates of a model with an algebraic state", function()
    assert_fits({
      states = { "x", "y" },
      algebraic = { "y" },
      params = { rate = 1, gain = 1 },
      history = { x = 1, y = 1 },
      rhs = function(_, y, _, p)
        return -p.rate * y.x, p.gain * y.x ^ 2 - y.y
      end,
    }, function(t)
      return 3 * math.exp(-0.8 * t)
    end, { rate = 0.4, gain = 3 })
  end)

  it("finds a fractional order", function()
    assert_fits({
      params = { order = 0.7 },
      history = { y = 0 },
      order = function(p)
        return { y = p.order }
      end,
      rhs = function()
        return 1
      end,
    }, function(t)
      return 2 * math.sqrt(t / math.pi)
    end, { order = 0.5 })
  end)
end)
