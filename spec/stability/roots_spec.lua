local polydde = require "polydde"
local shell = require "spec.support.shell"
local spectra = require "spec.support.spectra"

local assert_roots, linear, scalar = spectra.assert_roots, spectra.linear, spectra.scalar
local sir = dofile(shell.root .. "/scripts/sir.lua")
local UNIT_LAG = { { -0.318131505205, 1.33723570143 }, { -2.0622777296, 7.58863117847 } }

-- The roots of s = a + b exp(-s lag) are a + W(b lag exp(-a lag)) / lag, over the branches of
-- Lambert's W. Each w solves w + log w = log z + 2 pi i k; z must not be in [-1, 0].
local function lambert_roots(a, b, lag, count)
  local size, roots = math.log(math.abs(b) * lag) - a * lag, {}
  for k = 0, count - 1 do
    local angle = (b < 0 and math.pi or 0) + 2 * math.pi * k
    local re, im = 0.5, angle
    for _ = 1, 200 do
      local square = re * re + im * im
      local f_re, f_im = re + math.log(square) / 2 - size, im + math.atan(im, re) - angle
      local d_re, d_im = 1 + re / square, -im / square
      local damping = 0.3 / (d_re * d_re + d_im * d_im)
      re, im =
        re - damping * (f_re * d_re + f_im * d_im), im - damping * (f_im * d_re - f_re * d_im)
    end
    roots[k + 1] = { a + re / lag, im / lag }
  end
  return roots
end

local function failure(model, options)
  local succeeded, message = pcall(model.roots, model, options)
  assert.is_false(succeeded)
  return message
end

describe("the roots of discrete lags", function()
  it("are those of x' = -x(t - 1)", function()
    assert_roots(UNIT_LAG, linear(0, -1, { lag = 1 }, 2))
  end)

  it("match Lambert's W on seeded equations, with none left out", function()
    math.randomseed(7)
    for _ = 1, 25 do
      local lag = 10 ^ (math.random() * 8 - 4)
      local a, b = -math.random() * 5 / lag, (1.1 + math.random() * 30) / lag
      b = math.random(2) == 1 and b or -b
      local count = math.random(12)
      assert_roots(lambert_roots(a, b, lag, count), linear(a, b, { lag = lag }, count), 1e-9 / lag)
    end
  end)

  it("go past what the collocation resolves", function()
    assert_roots(lambert_roots(0, -2, 1, 100), linear(0, -2, { lag = 1 }, 100), 1e-8)
  end)

  it("are told apart in a stiff equation", function()
    assert_roots(lambert_roots(-1e4, -2e4, 1, 3), linear(-1e4, -2e4, { lag = 1 }, 3), 1e-10)
  end)

  it("include a fast unstable pair that no mesh over the lag could hold", function()
    -- w' = (-0.1 + 2000 i) w + 0.3 w(t - 1) for w = x + i v, with 2000 rounded to whole turns.
    local omega = 2 * math.pi * 318
    local model = polydde.model {
      states = { "x", "v" },
      history = { x = 1, v = 0 },
      delays = { past = { lag = 1 } },
      rhs = function(_, y, z)
        return -0.1 * y.x - omega * y.v + 0.3 * z.past.x, omega * y.x - 0.1 * y.v + 0.3 * z.past.v
      end,
      tspan = { 0, 1 },
    }
    local rate = lambert_roots(-0.1, 0.3, 1, 1)[1][1]
    assert_roots({ { rate, omega } }, model:roots { state = { x = 0, v = 0 }, count = 1 }, 1e-8)
  end)

  it("list a double root twice", function()
    assert_roots({ { -1, 0 }, { -1, 0 } }, linear(0, -math.exp(-1), { lag = 1 }, 2), 1e-7)
  end)

  it("list the repeated roots of identical cells", function()
    local model = polydde.model {
      states = 3,
      history = { 1, 1, 1 },
      delays = { past = { lag = 1 } },
      rhs = function(_, _, z)
        return -z.past[1], -z.past[2], -z.past[3]
      end,
      tspan = { 0, 1 },
    }
    local first, second = table.unpack(UNIT_LAG)
    assert_roots({ first, first, first, second }, model:roots { state = { 0, 0, 0 }, count = 4 })
  end)

  it("are finitely many without a lag", function()
    local roots = linear(-1, -2, { lag = 0 })
    assert_roots({ { -3, 0 } }, roots)
    assert.equal(-math.huge, roots.bound)
  end)

  it("follow an `of` function, and a lag frozen at the equilibrium", function()
    local function of(_, y)
      return y.x ^ 2
    end
    local function lag(_, y)
      return y.x / 2
    end
    local model = scalar({ of = of, lag = lag }, function(_, past)
      return 1 - past / 4
    end)
    assert_roots(UNIT_LAG, model:roots { guess = { x = 3 }, count = 2 })
  end)

  it("need the model on one side only of an equilibrium at 0", function()
    local model = scalar({ lag = 17 }, function(x, past)
      return 0.2 * past / (1 + past ^ 9.65) - 0.1 * x
    end)
    assert_roots(lambert_roots(-0.1, 0.2, 17, 2), model:roots { state = { x = 0 }, count = 2 })
  end)

  it("see a saturation far below the model's scale", function()
    local model = scalar({ lag = 1 }, function(_, past)
      return -past / (1 + (past / 1e-5) ^ 2)
    end)
    assert_roots(UNIT_LAG, model:roots { state = { x = 0 }, count = 2 })
  end)
end)

describe("the roots of a tiny state beside a huge one", function()
  local function leading(size, history, rhs)
    local model = polydde.model {
      states = { "huge", "tiny" },
      history = { huge = size, tiny = history },
      delays = { past = { of = "tiny", lag = 1 } },
      rhs = function(_, y, z)
        return 10 * (size - y.huge), rhs(y.tiny, z.past)
      end,
      tspan = { 0, 50 },
    }
    return model:roots { count = 1 }
  end

  it("are those of its own equilibrium, not of 0", function()
    local roots = leading(1e9, 2e-7, function(x, past)
      return x * (1 - past / 1e-7)
    end)
    assert_roots({ UNIT_LAG[1] }, roots)
  end)

  it("follow its saturation", function()
    local roots = leading(1e8, 1e-9, function(x)
      return 1e-9 * (0.5 - x / (1e-9 + x))
    end)
    assert_roots({ { -0.25, 0 } }, roots)
  end)

  it("keep its part in a sum with the huge one", function()
    local roots = leading(0.7, 1e-30, function(x)
      return 0.3 * (0.7 - (0.7 + x)) - 2 * x
    end)
    assert_roots({ { -2.3, 0 } }, roots)
  end)
end)

describe("the roots of the SIR model", function()
  it("are two zeros and then a decaying pair in case i", function()
    local roots = sir:roots { state = { S = 0.5, I = 0.0990909090909, R = 0.4009 }, count = 3 }
    assert_roots({ { 0, 0 }, { 0, 0 }, { -0.00560110592, 0.03301367283 } }, roots, 1e-10)
    assert.equal(2, roots.conserved)
  end)

  it("start with a growing pair in case ii, at the equilibrium of its own history", function()
    local roots = sir:roots { params = { a = 150, b = 250 }, count = 3 }
    assert_roots({ { 0.00114521059, 0.02018792748 }, { 0, 0 }, { 0, 0 } }, roots, 1e-10)
  end)
end)

describe("a root at 0", function()
  for name, rhs in pairs {
    ["-x^3"] = function(x)
      return -x ^ 3
    end,
    ["x^2"] = function(x)
      return x ^ 2
    end,
  } do
    it("is not put down to conservation in x' = " .. name, function()
      local roots = scalar(nil, rhs):roots { guess = { x = 0.3 } }
      assert_roots({ { 0, 0 } }, roots, 0)
      assert.equal(0, roots.conserved)
    end)
  end

  it("is not put down to conservation when it is defective", function()
    local roots = linear(1, -1, { lag = 1 }, 2)
    assert_roots({ { 0, 0 }, { 0, 0 } }, roots, 0)
    assert.equal(0, roots.conserved)
  end)
end)

describe("roots refuses", function()
  local function decay(x, past)
    return -x - past / 2
  end
  local function kinked(x)
    return -x - math.abs(x) / 2
  end
  local function seasonal(x, _, t)
    return -x * (1 + math.sin(t))
  end
  local function growing_lag(t)
    return t / 2
  end

  for expected, model in pairs {
    ['no derivative at the equilibrium (state "x")'] = scalar(nil, kinked),
    ["right-hand side has no derivative"] = scalar(nil, math.sqrt),
    ["right-hand side depends on time"] = scalar(nil, seasonal),
    ["a lag depends on time"] = scalar({ lag = growing_lag }, decay),
    ["an event changes"] = dofile(shell.root .. "/spec/cases/general/doses.lua"),
  } do
    it("with: " .. expected, function()
      local state = {}
      for position = 1, #model.states do
        state[position] = 0
      end
      assert.matches(expected, failure(model, { state = state }), 1, true)
    end)
  end

  it("a state that is not an equilibrium", function()
    local message = failure(sir, { state = { S = 0.9, I = 0.1, R = 0 } })
    assert.matches("not an equilibrium.*0%.004", message)
  end)

  it("wrong options", function()
    assert.matches('no value for state "R"', failure(sir, { state = { S = 1, I = 0 } }))
    assert.matches("count: expected a whole number", failure(sir, { count = 0 }))
    assert.matches('did you mean "count"', failure(sir, { cont = 3 }))
    assert.matches("got both", failure(sir, { state = {}, guess = {} }))
  end)
end)

describe("the roots where a state is 0 throughout", function()
  local function roots_of(feedback, bystander)
    local model = polydde.model {
      states = { "x", "other" },
      history = { x = 0, other = bystander },
      delays = { past = { of = "x", lag = 1 } },
      rhs = function(_, y, z)
        return feedback(z.past) - y.x, 5 * (bystander - y.other)
      end,
      tspan = { 0, 10 },
    }
    return model:roots { state = { x = 0, other = bystander }, count = 3 }
  end

  it("do not depend on the scale at which it saturates, or on another state's", function()
    for _, scales in ipairs { { 1, 1e11 }, { 1e-12, 1 }, { 1e-9, 1e12 } } do
      local half, bystander = table.unpack(scales)
      local roots = roots_of(function(x)
        return 2 * half * x / (half + x)
      end, bystander)
      assert.near(0.3748225282, roots[1].re, 1e-8) -- W(2e) - 1
    end
  end)

  it("get none from a delay that acts through a power above 1", function()
    for _, power in ipairs { 1.5, 2, 2.5 } do
      assert_roots(
        { { -1, 0 }, { -5, 0 } },
        roots_of(function(x)
          return x ^ power / (1 + x ^ power)
        end, 1)
      )
    end
  end)
end)
