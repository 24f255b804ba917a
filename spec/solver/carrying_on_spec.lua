local equations = require "spec.support.equations"
local polydde = require "polydde"

local kernel = polydde.kernel

describe("a run that carries on", function()
  local function dosed(delay, history, tspan)
    return equations
      .model({ 1 }, 20, function(t, y, z)
        return math.sin(t) - 0.5 * z[1] - 0.1 * y[1]
      end, {
        history = history,
        tspan = tspan,
        delays = { delay },
        events = {
          {
            at = { 1, 5, 7.5 },
            apply = function(_, y)
              y[1] = y[1] + 1
            end,
          },
        },
      })
      :solve { rtol = 1e-9 }
  end

  for name, delay in pairs {
    ["a lag"] = { of = 1, lag = 3 },
    ["a slope"] = { of = 1, lag = 1.3, derivative = true },
    ["a lag of the state"] = {
      of = 1,
      lag = function(_, y)
        return 2 + math.sin(y[1])
      end,
    },
    ["a singular kernel"] = {
      of = 1,
      kernel = kernel.gamma { shape = 0.5, mean = 2, shift = 0.5 },
    },
  } do
    it("from a dose agrees with the whole run, for " .. name, function()
      local second = dosed(delay, dosed(delay, { 1 }, { 0, 5 }), { 5, 20 })
      assert.near(dosed(delay, { 1 }, { 0, 20 })(20)[1], second(20)[1], 1e-7)
    end)
  end

  it("gives `of` the parameters of the earlier run", function()
    local function scaled(history, k, tspan)
      return equations
        .model({ 0 }, 1, function(_, _, z)
          return z[1]
        end, {
          history = history,
          tspan = tspan,
          params = { k = k },
          delays = {
            {
              of = function(_, _, p)
                return p.k
              end,
              lag = 2,
            },
          },
        })
        :solve()
    end
    assert.near(5 * 1 + 1 * 10, scaled(scaled({ 0 }, 1, { 0, 3 }), 10, { 3, 6 })(6)[1], 1e-5)
  end)
end)

describe("an algebraic state", function()
  local function halving(delay)
    return equations.model({ 1 }, 3, function(_, y, z)
      return 0.5 * z[1] - y[1]
    end, { algebraic = { 1 }, delays = { delay } })
  end

  it("has the value after a jump that returns at the finish", function()
    assert.near(0.0625, equations.final(halving { of = 1, lag = 1 }), 1e-12)
  end)

  it("cannot have its derivative delayed", function()
    local cause = equations.failure(halving { of = 1, lag = 1, derivative = true })
    assert.matches("derivative of an algebraic state", tostring(cause))
  end)
end)
