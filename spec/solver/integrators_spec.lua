local polydde = require "polydde"
local reference = require "spec.support.reference"

local INTEGRATORS = { "auto", "bs23", "dp5", "vern6", "dop853", "radau5" }

--- x' = -x(t - lag) with history 1, by the method of steps.
local function exact_decay(t, lag)
  local sum = 1
  for k = 1, math.min(math.floor(t / lag) + 1, 100) do
    local term = 1
    for j = 1, k do
      term = -term * (t - (k - 1) * lag) / j
    end
    sum = sum + term
  end
  return sum
end

local function decay(lag, finish)
  return polydde.model {
    states = { "x" },
    history = { x = 1 },
    delays = { past = { of = "x", lag = lag } },
    rhs = function(_, _, z)
      return -z.past
    end,
    tspan = { 0, finish },
  }
end

local function ode(history, rhs, finish)
  return polydde.model { states = #history, history = history, rhs = rhs, tspan = { 0, finish } }
end

local function failure(model, options)
  local ok, cause = pcall(model.solve, model, options)
  assert.is_false(ok)
  return cause
end

describe("the observed order on a delay equation", function()
  -- x = exp(sin t) is smooth through the start, and solves this for any lag. The Jacobian is
  -- constant, so that the loose tolerance leaves no error in Newton's iteration.
  local model = polydde.model {
    states = { "x" },
    history = function(t)
      return math.exp(math.sin(t))
    end,
    delays = { past = { of = "x", lag = 2 } },
    rhs = function(t, y, z)
      return math.exp(math.sin(t)) * (1 + math.cos(t)) - y.x + z.past - math.exp(math.sin(t - 2))
    end,
    tspan = { 0, 8 },
  }

  local function worst_error(integrator, step)
    local solution = model:solve { integrator = integrator, max_step = step, rtol = 0.5, atol = 1 }
    local columns, worst = solution:sample(401), 0
    for k, t in ipairs(columns.t) do
      worst = math.max(worst, reference.gap(columns.x[k], math.exp(math.sin(t))))
    end
    return worst
  end

  -- Radau's dense output of order 3 bounds the whole at 4.
  for integrator, expected in pairs { bs23 = 3, dp5 = 5, vern6 = 6, dop853 = 8, radau5 = 4 } do
    it("is " .. expected .. " for " .. integrator, function()
      local step = expected > 5 and 0.5 or 0.0625
      local ratio = worst_error(integrator, step) / worst_error(integrator, step / 4)
      assert.near(expected, math.log(ratio, 4), 0.5)
    end)
  end
end)

for _, integrator in ipairs(INTEGRATORS) do
  describe(integrator, function()
    local tight = { integrator = integrator, rtol = 1e-9, atol = 1e-12 }

    it("meets the tolerance whether the lag is long or short beside the step", function()
      for _, lag in ipairs { 1, 0.3, 0.05, 1e-3, 1e-8, 1e-16 } do
        local solution = decay(lag, 4):solve(tight)
        for _, t in ipairs { 0.7, 2.3, 4 } do
          assert.near(exact_decay(t, lag), solution(t).x, 2e-8)
        end
      end
    end)

    it("takes about the ODE's steps for a lag of 0 or 1e-8", function()
      local plain = ode({ 1 }, function(_, y)
        return -y[1]
      end, 10):solve { integrator = integrator }
      for _, lag in ipairs { 0, 1e-8 } do
        local solution = decay(lag, 10):solve { integrator = integrator }
        assert.near(math.exp(-10), solution(10).x, 1e-7)
        assert.is_true(solution.stats.steps <= plain.stats.steps + 15)
      end
    end)

    it("gives the same answer in any unit of time", function()
      for _, unit in ipairs { 1e-15, 1e12 } do
        local model = polydde.model {
          states = { "x" },
          history = { x = 1 },
          delays = { past = { of = "x", lag = unit } },
          rhs = function(_, _, z)
            return -z.past / unit
          end,
          tspan = { 0, 10 * unit },
        }
        assert.near(exact_decay(10, 1), model:solve(tight)(10 * unit).x, 2e-8)
      end
    end)

    it("reports the time at which a solution blows up", function()
      local square = ode({ 1 }, function(_, y)
        return y[1] ^ 2
      end, 2)
      local cause = failure(square, { integrator = integrator })
      assert.equal("blow_up", cause.code)
      assert.near(1, cause.t, 1e-4)
      assert.near(2, cause.solution(0.5)[1], 1e-4)
    end)

    it("survives a root of a value that is zero but for its error", function()
      local tank = polydde.model {
        states = { "level", "drained" },
        history = { 1, 0 },
        delays = { past = { of = "level", lag = 1 } },
        rhs = function(_, y, z)
          return -math.sqrt(y.level), math.sqrt(z.past)
        end,
        tspan = { 0, 10 },
      }
      local final = tank:solve { integrator = integrator }(10)
      assert.near(0, final.level, 1e-7)
      assert.near(2, final.drained, 1e-3)
    end)

    it("fails where a root's argument truly turns negative", function()
      local model = ode({ 1, 0 }, function(_, y)
        return -1, math.sqrt(y[1])
      end, 2)
      local cause = failure(model, { integrator = integrator })
      assert.equal("not_finite", cause.code)
      assert.near(1, cause.t, 1e-6)
    end)

    it("crosses an undeclared switch late in a run", function()
      local model = ode({ 0 }, function(t)
        return t < 1e6 + 0.1 and 0 or 1
      end, 2e6)
      assert.near(1e6 - 0.1, model:solve { integrator = integrator, atol = 1e-14 }(2e6)[1], 1)
    end)

    it("does not step over a spike that returns through a long lag", function()
      local model = polydde.model {
        states = { "spike", "echo" },
        history = { 0, 0 },
        delays = { past = { of = "spike", lag = 400 } },
        rhs = function(t, _, z)
          local s = t - 6
          return -2 * s * math.exp(-s * s), z.past
        end,
        jumps = { 5.5 },
        tspan = { 0, 1000 },
      }
      assert.near(math.sqrt(math.pi), model:solve(tight)(1000).echo, 1e-5)
    end)
  end)
end

describe("stiffness", function()
  local function robertson(lag)
    return polydde.model {
      states = 3,
      history = { 1, 0, 0 },
      delays = { past = { of = 2, lag = lag } },
      rhs = function(_, y, z)
        local back, fast = 1e4 * z.past * y[3], 3e7 * y[2] ^ 2
        return -0.04 * y[1] + back, 0.04 * y[1] - back - fast, fast
      end,
      tspan = { 0, 1e5 },
    }
  end

  for _, integrator in ipairs { "auto", "radau5" } do
    it("leaves Robertson's kinetics unchanged by a lag of 1e-16 with " .. integrator, function()
      local options = { integrator = integrator, atol = 1e-12 }
      local plain, delayed = robertson(0):solve(options), robertson(1e-16):solve(options)
      -- From SciPy's Radau at rtol 1e-12.
      assert.near(0.0178659211421, delayed(1e5)[1], 1e-7)
      assert.near(plain(1e5)[1], delayed(1e5)[1], 1e-8)
      assert.is_true(delayed.stats.steps < 1.1 * plain.stats.steps + 10)
      assert.is_true(delayed.stats.steps < 600)
    end)

    it("solves the Oregonator to 1e-6 with " .. integrator, function()
      local model = polydde.model {
        states = { "u", "v" },
        history = { 1e-10, 1e-5 },
        delays = { past = { of = "v", lag = 0.15 } },
        rhs = function(_, y, z)
          local c = 1.6e9 * y.u * z.past
          return 0.0804 * y.v - c + 480 * y.u - 8e7 * y.u ^ 2, -0.0804 * y.v - c + 480 * y.u
        end,
        tspan = { 0, 100.5 },
      }
      local final = model:solve { integrator = integrator, rtol = 1e-8, atol = 1e-20 }(100.5)
      assert.near(1, final.u / 2.7498530160e-10, 1e-6)
      assert.near(1, final.v / 3.5590489868e-7, 1e-6)
    end)

    it("takes long steps when the stiff term itself is delayed with " .. integrator, function()
      local forms = {
        { of = "x", lag = 1e-5 },
        {
          of = "x",
          lag = function()
            return 1e-5
          end,
        },
        { of = "x", kernel = polydde.kernel.uniform { min = 0, max = 2e-5 } },
      }
      for _, delay in ipairs(forms) do
        local model = polydde.model {
          states = { "x" },
          history = math.sin,
          delays = { past = delay },
          rhs = function(t, _, z)
            return math.cos(t) - 1e4 * (z.past - math.sin(t - 1e-5))
          end,
          tspan = { 0, 10 },
        }
        local solution = model:solve { integrator = integrator }
        assert.near(math.sin(7.7), solution(7.7).x, 1e-5)
        assert.is_true(solution.stats.steps < 1000)
      end
    end)
  end

  --- x = sin t, pulled there at a rate that peaks at t = 10.
  local function passing(peak)
    return ode({ 0 }, function(t, y)
      return math.cos(t) - peak * math.exp(-(t - 10) ^ 2) * (y[1] - math.sin(t))
    end, 100)
  end

  it("is met by switching there and back", function()
    local solution = passing(1e8):solve()
    assert.equal("vern6", solution.stats.integrator)
    assert.is_true(solution.stats.steps < 1000)
    assert.near(math.sin(10.3), solution(10.3)[1], 1e-5)
    assert.near(math.sin(100), solution(100)[1], 1e-4)
  end)

  it("is named by an explicit integrator that it slows", function()
    assert.matches("stiff", passing(1e4):solve { integrator = "dp5" }.warnings[1])
    assert.same({}, passing(1):solve { integrator = "dp5" }.warnings)
    assert.matches("stiff", tostring(failure(passing(1e12), { integrator = "dp5" })))
  end)
end)

describe("a stiff state at rest", function()
  it("stays there between the steps, though its slope has rounding errors now and then", function()
    for frequency = 1001, 1030 do
      local model = polydde.model {
        states = { "x" },
        history = { 1 },
        rhs = function(t, y)
          return 1e5 * (1 + 2e-16 * math.sin(frequency * t) ^ 40 - y.x)
        end,
        tspan = { 0, 1 },
      }
      for _, x in ipairs(model:solve({ rtol = 1e-11 }):sample(101).x) do
        assert.near(1, x, 1e-9)
      end
    end
  end)
end)
