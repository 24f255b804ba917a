-- Algebraic states and mass matrices, against closed forms.
local polydde = require "polydde"

local exp, sin, cos = math.exp, math.sin, math.cos

---The greatest error of a state at many times, most of them between the steps.
local function worst(solution, name, exact)
  local from, to = table.unpack(solution.tspan)
  local found = 0
  for k = 0, 997 do
    local t = from + (to - from) * k / 997
    local gap = math.abs(solution(t)[name] - exact(t))
    found = gap <= found and found or gap
  end
  return found
end

local function assert_follows(definition, exact, options)
  for _, compile in ipairs { true, false } do
    for _, rtol in ipairs { 1e-5, 1e-9 } do
      local solution = polydde
        .model(definition)
        :solve { rtol = rtol, compile = compile, atol = options and options.atol }
      for name, value in pairs(exact) do
        local gap = worst(solution, name, value)
        assert(gap < 10 * rtol, ("%s is off by %g at rtol %g"):format(name, gap, rtol))
      end
    end
  end
end

local function failure(definition, options)
  local solved, problem = pcall(function()
    return polydde.model(definition):solve(options)
  end)
  assert.is_false(solved)
  return tostring(problem)
end

local function one_constraint(guess, residual)
  return {
    states = { "x", "w" },
    algebraic = { "w" },
    history = { x = 1, w = guess },
    rhs = function(t, y)
      return -y.x, residual(t, y.x, y.w)
    end,
    tspan = { 0, 3 },
  }
end

describe("an algebraic state", function()
  it("keeps the tolerance between the steps, though nothing else varies", function()
    local definition = one_constraint(0, function(t, _, w)
      return sin(20 * t) - w
    end)
    assert_follows(definition, {
      w = function(t)
        return sin(20 * t)
      end,
    })
  end)

  it("is found from a guess that is singular, far off or outside the domain", function()
    local exact = {
      w = function(t)
        return exp(-t / 3)
      end,
    }
    for _, guess in ipairs { 0, -5, 1e6 } do
      assert_follows(
        one_constraint(guess, function(_, x, w)
          return w * w * w - x
        end),
        exact
      )
    end
    assert_follows(
      one_constraint(0, function(_, x, w)
        return 3 * math.log(w) - math.log(x)
      end),
      exact
    )
    assert_follows(
      one_constraint(30, function(_, x, w)
        return math.atan(w - x ^ (1 / 3))
      end),
      exact
    )
  end)

  it("stays on the branch that is nearest its guess", function()
    local definition = one_constraint(-3, function(_, x, w)
      return w * w - x
    end)
    assert_follows(definition, {
      w = function(t)
        return -exp(-t / 2)
      end,
    })
  end)

  it("may be 0 up to the rounding of larger terms", function()
    assert_follows({
      states = { "a", "b", "rest" },
      algebraic = { "rest" },
      history = { a = 0.9, b = 0.1, rest = 0 },
      rhs = function(_, y)
        return -y.a, y.a, y.a + y.b + y.rest - 1
      end,
      tspan = { 0, 5 },
    }, {
      rest = function()
        return 0
      end,
    })
  end)

  it("may decay to the rounding of a delayed value", function()
    local solution = polydde
      .model({
        states = { "x", "rate", "a", "b" }, -- a and b keep the steps short.
        algebraic = { "rate" },
        history = { 1.3, 0, 1, 0 },
        delays = { past = { of = "x", lag = 1 } },
        rhs = function(_, y, z)
          return y.rate, y.x * (1 - z.past) - y.rate, 2 * y.b, -2 * y.a
        end,
        tspan = { 0, 300 },
      })
      :solve {}
    assert.near(1, solution(300).x, 1e-12)
    assert.near(cos(600), solution(300).a, 1e-5)
    assert.is_true(solution.stats.steps < 2000)
  end)

  it("crosses 0 at a kink", function()
    local definition = one_constraint(0, function(t, _, w)
      return w + math.abs(w) / 2 - sin(3 * t)
    end)
    assert_follows(definition, {
      w = function(t)
        return sin(3 * t) / (sin(3 * t) > 0 and 1.5 or 0.5)
      end,
    })
  end)

  it("is solved for again after an event", function()
    local definition = one_constraint(0, function(_, x, w)
      return w - x * x
    end)
    definition.events = {
      {
        at = { 1.0001 },
        apply = function(_, y)
          y.x = y.x * 1.5
        end,
      },
    }
    assert_follows(definition, {
      w = function(t)
        return (t < 1.0001 and 1 or 2.25) * exp(-2 * t)
      end,
    })
  end)

  it("brings a jump back for ever, unsmoothed", function()
    assert_follows({
      states = { "x" },
      algebraic = { "x" },
      history = { x = 0 },
      delays = { past = { of = "x", lag = 0.7 } },
      rhs = function(_, y, z)
        return 1 - z.past - y.x
      end,
      tspan = { 0, 40.03 },
    }, {
      x = function(t)
        return 1 - (t // 0.7) % 2
      end,
    })
  end)

  it("follows a jump in its constraint that was not declared", function()
    local definition = one_constraint(0, function(t, x, w)
      return (t < 1.2345 and x or 2) - w
    end)
    assert_follows(definition, {
      w = function(t)
        return t < 1.2345 and exp(-t) or 2
      end,
    })
  end)

  -- x = cos(t) + 2 solves x = weight * z + forcing, where z is known in closed form.
  local short = {
    ["a short lag"] = {
      { of = "x", lag = 1e-3 },
      function(t)
        return cos(t - 1e-3) + 2
      end,
    },
    ["a narrow kernel from lag 0"] = {
      { of = "x", kernel = polydde.kernel.uniform { min = 0, max = 0.01 } },
      function(t)
        return (sin(t) - sin(t - 0.01)) / 0.01 + 2
      end,
    },
    ["a kernel that is singular at lag 0"] = {
      { of = "x", kernel = polydde.kernel.gamma { shape = 0.5, mean = 0.05 } },
      function(t)
        return cos(t - 0.5 * math.atan(0.1)) / 1.01 ^ 0.25 + 2
      end,
    },
  }
  for name, case in pairs(short) do
    it("reads itself through " .. name, function()
      local function exact(t)
        return cos(t) + 2
      end
      assert_follows({
        states = { "x" },
        algebraic = { "x" },
        history = exact,
        delays = { past = case[1] },
        rhs = function(t, y, z)
          return -0.9 * (z.past - case[2](t)) + exact(t) - y.x
        end,
        tspan = { 0, 10 },
      }, { x = exact })
    end)
  end

  it("is named if the index is above 1", function()
    local message = failure(one_constraint(0, function(t, x)
      return x - exp(-t)
    end))
    assert.matches("index", message)
    assert.matches("%f[%w]w%f[%W]", message)
  end)

  it("is named if only its past occurs in its constraint", function()
    for _, delay in ipairs {
      { lag = 1e-3 },
      { kernel = polydde.kernel.uniform { min = 0, max = 1 } },
    } do
      delay.of = "w"
      local message = failure {
        states = { "w" },
        algebraic = { "w" },
        history = { w = 1 },
        delays = { past = delay },
        rhs = function(t, _, z)
          return z.past - cos(t)
        end,
        tspan = { 0, 1 },
      }
      assert.matches("index", message)
      assert.matches("%f[%w]w%f[%W]", message)
    end
  end)

  it("is named if its constraint has no solution, at the start or later", function()
    for _, level in ipairs { 2, 0.5 } do
      local message = failure(one_constraint(1, function(_, x, w)
        return w * w + level - x
      end))
      assert.matches(level > 1 and "no solution" or "t = 0.69314", message)
      assert.matches("%f[%w]w%f[%W]", message)
    end
  end)

  it("refuses an explicit integrator", function()
    local definition = one_constraint(0, function(_, x, w)
      return x - w
    end)
    assert.matches("radau5", failure(definition, { integrator = "dp5" }))
  end)
end)

describe("a mass matrix", function()
  local function with_mass(mass, history, rhs)
    return { states = { "a", "b" }, mass = mass, history = history, rhs = rhs, tspan = { 0, 6 } }
  end

  it("multiplies the slopes", function()
    assert_follows(
      with_mass({ { 2, 1 }, { 0, 1 } }, { a = 0, b = 1 }, function(_, y)
        return 2 * y.b - y.a, -y.a
      end),
      { a = sin, b = cos }
    )
  end)

  it("may be singular without a row of zeros", function()
    -- With u = a + 2 b, the equations are u' = -u and 0 = b - sin(t). The start keeps u = 1.
    assert_follows(
      with_mass({ { 0.1, 0.2 }, { 0.3, 0.6 } }, { a = -1, b = 1 }, function(t, y)
        local u = y.a + 2 * y.b
        return -0.1 * u + y.b - sin(t), -0.3 * u
      end),
      {
        a = function(t)
          return exp(-t) - 2 * sin(t)
        end,
        b = sin,
      }
    )
  end)

  it("is not taken as singular for its units", function()
    assert_follows(
      with_mass({ { 0, 1e-20 }, { 1, 1 } }, { a = 0, b = 1 }, function(_, y)
        return -1e-20 * y.a, y.b - y.a
      end),
      { a = sin, b = cos }
    )
  end)
end)
