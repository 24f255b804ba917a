local dkjson = require "dkjson"
local polydde = require "polydde"
local shell = require "spec.support.shell"
local spectra = require "spec.support.spectra"

local failure, kernel, scalar = spectra.failure, polydde.kernel, spectra.scalar

-- Each within three standard errors and the reference's own, where no error is above `widest`.
local function assert_exponents(expected, exponents, widest, slack)
  assert.same({ #expected, {} }, { #exponents, exponents.warnings })
  for i, value in ipairs(expected) do
    assert.near(value, exponents[i], 3 * exponents.stderr[i] + (slack or 0))
    assert.is_true(exponents.stderr[i] < widest, exponents.stderr[i])
  end
end

describe("Lyapunov exponents", function()
  it("of Mackey and Glass's equation", function()
    local model = dofile(shell.root .. "/scripts/mackey_glass.lua")
    local exponents = model:lyapunov { count = 4, tspan = { 0, 1e5 } }
    assert_exponents({ 0.00514, 0, -0.03873, -0.05276 }, exponents, 5e-4, 5e-5)
    assert.near(2 + 0.00514 / 0.03873, exponents.dimension, 0.015)
  end)

  it("of the same with `of`, in Lua", function()
    local function production(_, y)
      return 0.2 * y.x / (1 + y.x ^ 10)
    end
    local model = scalar({ of = production, lag = 17 }, function(x, past)
      return past - 0.1 * x
    end, 1.2)
    local exponents = model:lyapunov { tspan = { 0, 3e4 }, compile = false }
    assert_exponents({ 0.00514 }, exponents, 5e-4, 5e-5)
    assert.is_nil(exponents.dimension)
  end)

  it("of Lorenz's equations, whose sum is the divergence", function()
    local model = spectra.model {
      states = 3,
      history = { 1, 1, 1 },
      rhs = function(_, y)
        return 10 * (y[2] - y[1]), y[1] * (28 - y[3]) - y[2], y[1] * y[2] - 8 / 3 * y[3]
      end,
    }
    local exponents = model:lyapunov { count = 3, tspan = { 0, 2000 } }
    assert_exponents({ 0.9057, 0, -14.5724 }, exponents, 0.01, 3e-4)
    assert.near(-41 / 3, exponents[1] + exponents[2] + exponents[3], 1e-3)
    assert.matches("as many exponents as states", failure(model.lyapunov, model, { count = 4 }))
  end)

  it("of a contraction that sets in suddenly", function()
    local model = spectra.model {
      states = 2,
      history = { 1, 1 },
      rhs = function(t, y)
        local rate = t % 50 < 48 and 0 or -25 -- Its mean is -1, along (1, 1).
        return rate * (y[1] + y[2]) / 2, rate * (y[1] + y[2]) / 2
      end,
    }
    local exponents = model:lyapunov { count = 2, tspan = { 0, 2200 }, transient = 200 }
    assert.near(0, exponents[1], 1e-3)
    assert.near(-1, exponents[2], 1e-2)
  end)

  it("from a history that wipes out every disturbance", function()
    local function births(_, y)
      return y.x * (1 - y.x)
    end
    local model = spectra.model {
      algebraic = { "x" },
      history = { 0.5 },
      delays = { { of = births, kernel = kernel.uniform { min = 1, max = 3 } } },
      rhs = function(_, y, z)
        return 4 * z[1] - y.x
      end,
    }
    assert_exponents({ 0 }, model:lyapunov { tspan = { 0, 1000 } }, 0.005) -- It has a cycle.
    assert.matches("died out.*transient", failure(model.lyapunov, model, { transient = 0 }))
  end)

  -- On a cycle they are 0 and log |multiplier| / period.
  for name, case in pairs {
    ["a gamma kernel"] = {
      spectra.logistic({ r = 4 }, { kernel = kernel.gamma { shape = 2.5, mean = 1 } }),
      math.log(0.3959889819) / 3.80787608444,
    },
    ["a lag that depends on the state"] = {
      scalar({
        lag = function(_, y)
          return 1 + y.x
        end,
      }, function(x, past)
        return -2 * x - 3.2 * past
      end, 0.1),
      math.log(0.8068189968) / 2.81634645262,
    },
  } do
    it("of a cycle with " .. name, function()
      local exponents = case[1]:lyapunov { count = 2, tspan = { 0, 2000 } }
      assert_exponents({ 0, case[2] }, exponents, 0.005)
      assert.equal(1, exponents.dimension)
    end)
  end

  it("of a cycle with a lognormal kernel agree with its multiplier", function()
    local function model(max)
      return spectra.logistic(
        { r = 3.5 },
        { kernel = kernel.lognormal { mu = 0, sigma = 0.4, max = max } }
      )
    end
    local cycle = model(12):cycle {}
    local second = math.log(cycle.multipliers[1].re ^ 2 + cycle.multipliers[1].im ^ 2)
      / 2
      / cycle.period
    assert_exponents({ 0, second }, model():lyapunov { count = 2, tspan = { 0, 400 } }, 0.15)
  end)

  it("of a renewal equation, and of pulses in time", function()
    local renewal = spectra.model {
      algebraic = { "x" },
      delays = { { of = "x", kernel = kernel.uniform { min = 1, max = 2 } } },
      rhs = function(_, y, z)
        return z[1] / (2 * (math.exp(1) - math.exp(0.5))) - y.x -- Lotka's equation holds at -1/2.
      end,
    }
    assert_exponents({ -0.5 }, renewal:lyapunov { tspan = { 0, 300 } }, 1e-4)
    local pulsed = scalar(nil, function(x, _, t)
      return (t % 10 < 0.1 and 4.9 or -0.1) * x
    end)
    assert_exponents({ -0.05 }, pulsed:lyapunov { tspan = { 0, 1000 } }, 2e-3)
  end)

  it("of a constraint whose residual is only rounding", function()
    local model = spectra.model {
      states = { "x", "u" },
      history = { 1.3, 0 },
      algebraic = { "u" },
      delays = { { of = "x", lag = 1 } },
      rhs = function(_, y, z)
        return y.u, y.x * (1 - z[1]) - y.u
      end,
    }
    assert_exponents({ -0.318131505205 }, model:lyapunov { tspan = { 0, 300 } }, 0.02)
  end)

  it("warn of a run that has not settled, and of a kernel's tail", function()
    local late = scalar(nil, function(x, _, t)
      return t < 30 and -x or -2 * x
    end)
    assert.matches("has not settled", late:lyapunov().warnings[1])
    local erlang = spectra.logistic({ r = 1 }, { kernel = kernel.gamma { shape = 3, mean = 1 } })
    assert.matches(
      "exponent 3 is unreliable",
      erlang:lyapunov({ count = 3, tspan = { 0, 100 } }).warnings[1]
    )
  end)

  it("are refused with the cause", function()
    for message, model in pairs {
      ['jumps as a state changes %(state "x", at t'] = scalar({ lag = 1 }, function(x, past)
        return (past > 0 and -1 or 1) - x
      end),
      ["an event changes"] = dofile(shell.root .. "/spec/cases/general/doses.lua"),
      ["fractional order"] = spectra.model { order = 0.5, rhs = math.sin },
      ["failed at t = [01]"] = scalar(nil, function(x)
        return x * x
      end),
    } do
      assert.matches(message, failure(model.lyapunov, model))
    end
    local model = scalar(nil, math.sin)
    assert.matches("less than the span", failure(model.lyapunov, model, { transient = 50 }))
  end)

  it("come from the command", function()
    local dir <close> = shell.directory()
    local outcome = dir:run [[polydde example mackey_glass > m.lua &&
      polydde lyapunov m.lua --tspan 0,2e4 --count 3 -o l.json --plot l.svg]]
    assert.matches("chaotic.*dimension is 2%.1", outcome.stdout)
    local document = dkjson.decode(dir:read "l.json")
    assert.same({ "polydde-lyapunov", 1 }, { document.format, document.format_version })
    assert.near(0.00514, document.exponents[1], 3 * document.stderr[1] + 5e-5)
    assert.matches("exponent 3", dir:read "l.svg")
  end)
end)
