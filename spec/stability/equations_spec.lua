-- Roots without a closed form are from Newton's method on the characteristic equation.
local judge = require "polydde.stability.verdict"
local polydde = require "polydde"
local spectra = require "spec.support.spectra"

local assert_roots, failure, kernel = spectra.assert_roots, spectra.failure, polydde.kernel

-- x = gain z
local function renewal(gain, delay)
  delay.of = "x"
  return spectra.model {
    algebraic = { "x" },
    history = { 0 },
    delays = { delay },
    rhs = function(_, y, z)
      return gain * z[1] - y.x
    end,
  }
end

-- x' = -x + b x(t - 1) + c x'(t - 1) + d x'(t - 2)
local function neutral(b, c, d, count)
  local model = spectra.model {
    delays = {
      { of = "x", lag = 1 },
      { of = "x", lag = 1, derivative = true },
      { of = "x", lag = 2, derivative = true },
    },
    rhs = function(_, y, z)
      return b * z[1] + c * z[2] + d * z[3] - y.x
    end,
  }
  return model:roots { state = { 0 }, count = count }
end

describe("the roots of a renewal equation", function()
  it("solve Lotka's equation for a gamma kernel", function()
    local roots =
      renewal(1.8, { kernel = kernel.gamma { shape = 2.5, mean = 5 } }):roots { state = { 0 } }
    assert_roots({ { (1.8 ^ 0.4 - 1) / 2, 0 } }, roots)
    local size = 20 ^ (1 / 3) -- (1 + s)^3 = -20
    roots = renewal(-20, { kernel = kernel.gamma { shape = 3, mean = 3 } }):roots { state = { 0 } }
    assert_roots({ { size / 2 - 1, size * math.sqrt(3) / 2 }, { -size - 1, 0 } }, roots)
    assert.equal(-math.huge, roots.bound)
  end)

  it("come in order for a uniform kernel", function()
    local model = renewal(2, { kernel = kernel.uniform { min = 1, max = 3 } })
    assert_roots({
      { 0.357158962742, 0 },
      { -0.3897355664, 4.67733074292 },
      { -0.415569466165, 2.71134336788 },
    }, model:roots { state = { 0 }, count = 3 })
  end)

  it("are found for a kernel that is singular at 0", function()
    local singular = kernel.gamma { shape = 0.5, mean = 1, max = 60 }
    assert_roots(
      { { 1.5, 0 } },
      renewal(2, { kernel = singular }):roots { state = { 0 }, count = 1 }
    )
  end)

  it("are all on one line for a discrete lag", function()
    for gain, verdict in pairs { [0.5] = "stable", [-2] = "unstable", [-1] = "undecided" } do
      local roots = renewal(gain, { lag = 2 }):roots { state = { 0 } }
      assert.near(math.log(math.abs(gain)) / 2, roots.essential, 1e-9)
      assert.same({ 0, verdict }, { #roots, judge(roots).kind })
    end
  end)
end)

describe("the roots of a neutral equation", function()
  it("are listed right of the essential spectrum", function()
    local roots = neutral(-2, 0.5, 0, 3)
    assert_roots({
      { 0.0624917127193, 1.71477965743 },
      { -0.51844174298, 6.93032611377 },
      { -0.633223302397, 12.938577535 },
    }, roots)
    assert.near(math.log(0.5), roots.essential, 1e-9)
    assert.matches("Infinitely many roots approach", judge(roots).sentences[2])
  end)

  it("leave the verdict to it if there are none", function()
    assert.equal("stable", judge(neutral(0, 0.5, 0)).kind)
    assert.equal("unstable", judge(neutral(0, -1.2, 0)).kind)
    local two = neutral(0, 0.75, -0.5) -- Stable with these lags, but not with some beside them.
    assert.same({ "undecided", false }, { judge(two).kind, two.essential_is_exact })
    assert.near(-math.log(math.sqrt(0.75 ^ 2 + 2) - 0.75), two.essential, 1e-9)
  end)

  it("use the eigenvalues of a matrix of delayed slopes, not its size", function()
    local model = spectra.model {
      states = 2,
      history = { 0, 0 },
      delays = { past = { lag = 1, derivative = true } },
      rhs = function(_, y, z)
        return 0.6 * (z.past[1] + z.past[2]) - y[1], 0.6 * (z.past[2] - z.past[1]) - y[2]
      end,
    }
    local roots = model:roots { state = { 0, 0 }, count = 1 }
    assert.near(math.log(0.6 * math.sqrt(2)), roots.essential, 1e-9)
    assert.equal("stable", judge(roots).kind)
  end)

  it("have no chain under a kernel", function()
    local delay = { derivative = true, kernel = kernel.uniform { min = 1, max = 2 } }
    local roots = spectra.linear(-1, -3, delay, 1)
    assert_roots({ { 0.478236480928, 2.40171661013 } }, roots)
    assert.is_nil(roots.essential)
  end)
end)

describe("Hutchinson's equation", function()
  local past = { { of = "x", lag = 1 } }
  local function growth(y, z)
    return y.x * (1 - z[1])
  end

  for form, definition in pairs {
    ["a constraint"] = {
      states = { "x", "u" },
      history = { 1.3, 7 },
      algebraic = { "u" },
      delays = past,
      rhs = function(_, y, z)
        return y.u, 3 * (growth(y, z) - y.u)
      end,
    },
    ["a singular mass matrix"] = {
      states = { "x", "u" },
      history = { 1.3, 0 },
      mass = { { 2, 0 }, { 6, 0 } },
      delays = past,
      rhs = function(_, y, z)
        return 2 * y.u, 6 * growth(y, z)
      end,
    },
    ["its own slope at lag 0"] = {
      history = { 1.3 },
      delays = { past[1], { of = "x", lag = 0, derivative = true } },
      rhs = function(_, y, z)
        return (growth(y, z) + z[2]) / 2
      end,
    },
    ["a nested lag"] = {
      history = { 1.3 },
      delays = {
        {
          of = "x",
          lag = function(_, _, _, z)
            return z[2]
          end,
        },
        { of = "x", lag = 0.3 },
      },
      rhs = function(_, y, z)
        return growth(y, z)
      end,
    },
  } do
    it("has the same roots when written with " .. form, function()
      local roots = spectra.model(definition):roots { guess = definition.history, count = 2 }
      assert_roots({ { -0.318131505205, 1.33723570143 }, { -2.0622777296, 7.58863117847 } }, roots)
    end)
  end
end)

describe("an equilibrium", function()
  it("keeps what a mass matrix conserves", function()
    local model = spectra.model {
      states = 2,
      history = { 1, 5 },
      mass = { { 3, 0 }, { 0, 1 } },
      rhs = function(_, y)
        return y[2] - y[1], y[1] - y[2]
      end,
      tspan = { 0, 0.1 },
    }
    assert.near(2, model:equilibrium()[1], 1e-9)
  end)

  it("of fractional order has its roots right of the axis", function()
    local function roots(gain)
      local model = spectra.model {
        order = 0.6,
        delays = { { of = "x", lag = 1 } },
        rhs = function(_, _, z)
          return -gain * z[1]
        end,
      }
      return model:roots { state = { 0 } }
    end
    assert_roots({ { 0.203326038759, 2.25311393257 } }, roots(2))
    assert.matches("^Stable.*order is fractional", judge(roots(1.5)).sentences[1])
  end)

  it("of a higher index is refused by the state's name", function()
    local model = spectra.scalar({ lag = 1 }, function(_, past)
      return past
    end)
    model = require "polydde.model.derive"(model, { algebraic = { "x" } })
    assert.matches('index is above 1 %(state "x"%)', failure(model.roots, model, { state = { 0 } }))
  end)
end)
