local polydde = require "polydde"
local shell = require "spec.support.shell"
local scalar = require("spec.support.spectra").scalar

local sir = dofile(shell.root .. "/scripts/sir.lua")

local function solve(rhs, guess)
  return scalar(nil, rhs):equilibrium({ guess = { x = guess } }).x
end

describe("an equilibrium", function()
  it("stays at a guess that is one", function()
    local state = sir:equilibrium { guess = { S = 0.5, I = 0.1, R = 0.4 } }
    assert.same({ 0.5, 0.1, 0.4 }, { state.S, state.I, state.R })
  end)

  it("keeps the conserved quantities of the guess", function()
    local state = sir:equilibrium { guess = { S = 0.4, I = 0.1, R = 0.5 } }
    assert.near(0.5, state.S, 1e-14)
    assert.near(1, state.S + state.I + state.R, 1e-12)
    assert.near(0.5 - 0.05 * 90 * 0.1, state.R - 0.05 * 90 * state.I, 1e-12)
  end)

  it("is, without a guess, the one that the history selects", function()
    assert.near(0.0990909090909, sir:equilibrium().I, 1e-12)
    assert.near(0.0545454545455, sir:equilibrium({ params = { a = 150, b = 250 } }).I, 1e-12)
  end)

  -- R - theta * (the integral of I against the share still immune) keeps its value at the start.
  it("is the one that a varying history and initial values select", function()
    local function endemic(waning, history, initial)
      local model = polydde.model {
        states = sir.states,
        params = sir.params,
        history = history,
        initial = initial,
        delays = { waned = waning },
        rhs = sir.rhs,
        tspan = sir.tspan,
      }
      return model:equilibrium().I
    end
    local function growing(t)
      return 0.99, 0.01 * math.exp(t / 50), 0
    end
    local lag = { of = "I", lag = 200 }
    assert.near(0.5 / 11, endemic(lag, { 1, 0, 0 }, { 0.99, 0.01, 0 }), 1e-12)
    assert.near((0.5 + 0.025 * (1 - math.exp(-4))) / 11, endemic(lag, growing), 1e-12)
    local spread = { of = "I", kernel = polydde.kernel.exponential { mean = 200 } }
    assert.near((0.5 + 0.0005 * 40) / 11, endemic(spread, growing), 1e-12)
  end)

  it("is the one that a relaxation oscillation circles", function()
    local model = polydde.model {
      states = { "u", "v" },
      history = { u = 1e-10, v = 1e-5 },
      delays = { v = { of = "v", lag = 0.15 } },
      rhs = function(_, y, z)
        local c = 1.6e9 * y.u * z.v
        return 0.0804 * y.v - c + 480 * y.u - 8e7 * y.u ^ 2, -0.0804 * y.v - c + 480 * y.u
      end,
      tspan = { 0, 100.5 },
    }
    local state, caveat = model:equilibrium { atol = 1e-20 }
    -- v = 8e7 u^2 / 0.1608 leaves 1.6e9 u^2 + 0.0804 u = 480 * 0.1608 / 8e7.
    assert.near((math.sqrt(0.0804 ^ 2 + 80 * 480 * 0.1608) - 0.0804) / 3.2e9, state.u, 1e-19)
    assert.is_nil(caveat)
  end)

  it("is the one that the solution reaches with the given parameters and span", function()
    local model = polydde.model {
      states = { "x" },
      params = { threshold = 0.2 },
      history = { x = 0.5 },
      rhs = function(_, y, _, p)
        return y.x * (1 - y.x) * (y.x - p.threshold)
      end,
      tspan = { 0, 0.01 },
    }
    assert.near(1, model:equilibrium({ tspan = { 0, 200 } }).x, 1e-14)
    assert.equal(0, model:equilibrium({ tspan = { 0, 200 }, params = { threshold = 0.8 } }).x)
  end)

  it("starts from the late solution for the states that the guess leaves out", function()
    local state = sir:equilibrium { guess = { S = 0.5 } }
    assert.near(0.5, state.S, 1e-14)
    assert.near(0.099, state.I, 1e-3)
  end)

  it("is found where undamped steps diverge or leave the domain", function()
    assert.equal(0, solve(math.atan, 10))
    assert.near(1, solve(math.log, 50), 1e-14)
  end)

  it("is found from a guess at which the Jacobian is singular", function()
    local function parabola(x)
      return 1 - x * x
    end
    assert.near(1, math.abs(solve(parabola, 0)), 1e-14)
  end)

  it("is found when the solution runs away from it", function()
    for _, rate in ipairs { 2, 100 } do
      local model = scalar(nil, function(x)
        return rate * (x - 0.25)
      end)
      assert.near(0.25, model:equilibrium().x, 1e-14)
    end
  end)

  it("has full accuracy in states of very different sizes", function()
    local model = polydde.model {
      states = { "big", "small" },
      history = { big = 2e6, small = 1e-6 },
      rhs = function(_, y)
        return 1e6 - y.big, 1e-12 - y.big * y.small ^ 2
      end,
      tspan = { 0, 1 },
    }
    assert.near(1e-9, model:equilibrium({ guess = { big = 2e6, small = 1e-6 } }).small, 1e-20)
  end)

  it("weighs a kernel by its mass", function()
    local triple =
      polydde.kernel.polynomial { min = 0, max = 1, coefficients = { 3 }, normalize = false }
    local model = scalar({ kernel = triple }, function(_, past)
      return 1 - past
    end)
    assert.near(1 / 3, model:equilibrium({ guess = { x = 1 } }).x, 1e-14)
  end)

  it("is not invented", function()
    local function cosh(x)
      return (math.exp(x) + math.exp(-x)) / 2
    end
    local function noise()
      return 1 + math.random()
    end
    local none = "no equilibrium was found"
    for rhs, message in pairs { [math.exp] = none, [cosh] = none, [noise] = "depends on time" } do
      assert.error_matches(function()
        solve(rhs, 1)
      end, message)
    end
    assert.error_matches(function()
      solve(function(x)
        return 1e-6 + x * x
      end, 1)
    end, 'no equilibrium was found: the slope of "x" stayed at 1e%-06')
  end)

  it("passes on the model's own error", function()
    local _, message = pcall(solve, function(x)
      return x > 2 and x or error "too low"
    end, 3)
    assert.matches("equilibrium_spec.lua:%d+: too low", message)
  end)
end)
