local models = require "spec.support.models"
local polydde = require "polydde"

local feedback = models.feedback

local function message_of(model, options)
  return tostring(models.fails(function()
    model:solve(options)
  end))
end

describe("a remedy", function()
  local stiff = feedback {
    rhs = function(t, y)
      return -1e7 * (y.x - math.cos(t))
    end,
  }

  it("suggests the automatic integrator only if another is in use", function()
    local named = message_of(stiff, { integrator = "dp5", max_steps = 5000 })
    assert.matches('looks stiff. Use integrator "auto", raise `max_steps`', named, 1, true)
    assert.not_matches("auto", message_of(stiff, { max_steps = 3 }))
  end)

  it("suspects a given atol when the solution blows up", function()
    local model = feedback {
      rhs = function(_, y)
        return y.x ^ 2
      end,
    }
    assert.matches("the given `atol` may have lost it", message_of(model, { atol = 1e-9 }), 1, true)
    assert.not_matches("atol", message_of(model))
  end)

  it("names the state of a constraint that has no solution, or a higher index", function()
    local function constrained(residual)
      return polydde.model {
        states = { "x", "u" },
        algebraic = { "u" },
        history = { x = 1, u = 1 },
        rhs = function(t, y)
          return y.u, residual(t, y)
        end,
        tspan = { 0, 1 },
      }
    end
    local none = message_of(constrained(function(_, y)
      return y.u ^ 2 + 1
    end))
    assert.matches('no solution of the constraint was found %(state "u".*residual can be 0', none)
    assert.not_matches("max_step", none)
    local higher = message_of(constrained(function(t, y)
      return y.x - math.cos(t)
    end))
    assert.matches('state "u".*index is above 1', higher)
  end)
end)

describe("a state that returns from a deep trough", function()
  --- log x = -depth (1 - cos t), which is back at 0 after one period.
  local function trough(depth, rhs)
    return feedback {
      params = { depth = depth },
      rhs = rhs or function(t, y, _, p)
        return -p.depth * math.sin(t) * y.x
      end,
      tspan = { 0, 2 * math.pi },
    }
  end

  it("is named in a warning if a given atol hid it", function()
    local warning = trough(20):solve({ atol = 1e-9 }).warnings[1]
    assert.matches('state "x" was below its absolute tolerance.*Leave `atol` out', warning)
  end)

  it("is right without a warning, however deep, when atol is left out", function()
    for _, options in ipairs { {}, { accuracy = 1e-4 } } do
      local solution = trough(150):solve(options)
      assert.same({}, solution.warnings)
      assert.near(1, solution(2 * math.pi).x, options.accuracy or 1e-2)
    end
  end)

  it("gets the warning instead of a second solve if the model has a side effect", function()
    local starts = 0
    local solution = trough(150, function(t, y, _, p)
      starts = starts + (t == 0 and 1 or 0)
      return -p.depth * math.sin(t) * y.x
    end):solve()
    assert.matches('state "x".*Give it an `atol` of 0', solution.warnings[1])
    assert.is_true(starts > 0)
  end)
end)
