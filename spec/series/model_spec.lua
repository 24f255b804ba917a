local polydde = require "polydde"

describe("a series in a model", function()
  -- A triangle of area 1, so narrow that only a step onto its knots can find it.
  local function pulse(centre, from, to)
    local t = { from, centre - 1e-3, centre, centre + 1e-3, to }
    return polydde.series { t = t, y = { 0, 0, 1e3, 0, 0 } }
  end

  local function final(fields)
    fields.states, fields.history, fields.tspan = { "y" }, fields.history or { y = 0 }, { 0, 100 }
    return polydde.model(fields):solve()(100).y
  end

  it("has its knots stepped onto as a forcing, wherever the model keeps it", function()
    local data = pulse(61.3, 0, 100)
    local nested = { deep = { { pulse(37.7, 0, 100) } } }
    local instance = setmetatable({}, { __index = { data = pulse(83.9, 0, 100) } })
    for _, rhs in ipairs {
      function(t)
        return data(t).y
      end,
      function(t)
        return nested.deep[1][1](t).y
      end,
      function(t)
        return instance.data(t).y
      end,
      function(t, _, _, p)
        return p.input(t).y
      end,
      function(t)
        return t > 20 and data(t).y or 0
      end,
    } do
      assert.near(1, final { rhs = rhs, params = { input = pulse(12.1, 0, 100) } }, 1e-6)
    end
  end)

  it("brings a warning if it is made too late for its knots to be known", function()
    local data
    local function rhs(t)
      data = data or pulse(61.3, 0, 100)
      return data(t).y
    end
    local model = polydde.model { states = 1, history = { 0 }, rhs = rhs, tspan = { 0, 100 } }
    assert.matches("made during the solve", model:solve().warnings[1])
  end)

  it("has its knots carried along as a delayed forcing", function()
    local data = pulse(61.3, -10, 100)
    local function of(t)
      return data(t).y
    end
    local function rhs(_, _, z)
      return z[1]
    end
    assert.near(1, final { delays = { { of = of, lag = 7 } }, rhs = rhs }, 1e-6)
  end)

  it("has its knots stepped onto as a history, under a lag and under a kernel", function()
    local function rhs(_, _, z)
      return z[1]
    end
    local history = pulse(-130.7, -300, 0)
    assert.near(
      1,
      final { history = history, delays = { { of = "y", lag = 200 } }, rhs = rhs },
      1e-6
    )
    local kernel = polydde.kernel.uniform { min = 150, max = 200 }
    assert.near(
      1,
      final { history = history, delays = { { of = "y", kernel = kernel } }, rhs = rhs },
      1e-5
    )
  end)

  it("is an error where the model reads past its ends", function()
    local short = pulse(5, 0, 50)
    assert.error_matches(function()
      final {
        rhs = function(t)
          return short(t).y
        end,
      }
    end, "covers t = 0 to 50")
    assert.error_matches(function()
      final {
        history = pulse(-1, -2, 0),
        delays = { { of = "y", lag = 3 } },
        rhs = function(_, _, z)
          return z[1]
        end,
      }
    end, "covers t = %-2 to 0")
  end)
end)
