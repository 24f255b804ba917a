local equations = require "spec.support.equations"
local polydde = require "polydde"

local model, final = equations.model, equations.final
local sin, cos, exp = math.sin, math.cos, math.exp
local LAG = { delays = { { of = 1, lag = 1 } } }

describe("with atol left out, a state", function()
  for _, integrator in ipairs { "auto", "dp5", "dop853", "radau5" } do
    it("returns from a trough of 1e-22 with " .. integrator, function()
      local trough = model({ 1 }, 200, function(t, y)
        return (t < 100 and -0.5 or 0.5) * y[1]
      end)
      assert.near(1, final(trough, { integrator = integrator }), 1e-4)
      assert.near(1, final(trough, { integrator = integrator, compile = false }), 1e-4)
    end)
  end

  it("returns from a trough of 1e-130", function()
    local deep = model({ 1 }, 2 * math.pi, function(t, y)
      return -150 * sin(t) * y[1]
    end, LAG)
    assert.near(1, final(deep), 1e-4)
  end)

  it("keeps its digits in small units beside a large state, from 0", function()
    local early = model({ 0, 1 }, 10, function(t)
      return 1e-18 * sin(50 * t) ^ 3, 0
    end)
    assert.near((cos(500) ^ 3 / 3 - cos(500) + 2 / 3) / 50, 1e18 * final(early), 1e-7)
    local late = model({ 0, 1 }, 10, function(t)
      return t > 5 and 1e-18 * sin(50 * (t - 5)) or 0, 0
    end)
    assert.near((1 - cos(250)) / 50, 1e18 * final(late), 1e-7)
  end)

  it("may leave 0 like any power of t", function()
    for _, power in ipairs { 1.5, 3, 9, 30 } do
      local rise = model({ 0 }, 1, function(t)
        return power * t ^ (power - 1)
      end)
      assert.near(1, final(rise, { max_steps = 400 }), 1e-5)
    end
  end)
end)

describe("with atol left out, it stays cheap", function()
  local function front(t, y)
    local slope = {}
    for i = 1, 200 do
      slope[i] = 4e4 * (y[math.max(i - 1, 1)] - 2 * y[i] + y[math.min(i + 1, 200)]) + 0 * t
    end
    return slope
  end
  local spike = { 1 }
  for i = 2, 200 do
    spike[i] = 0
  end
  local smoothed =
    { delays = { { of = 1, kernel = polydde.kernel.lognormal { mu = 0, sigma = 0.5 } } } }

  local cases = {
    ["to decay for ever"] = model({ 1 }, 1e4, function(_, y)
      return -y[1]
    end),
    ["to oscillate while decaying"] = model({ 1 }, 2000, function(_, _, z)
      return -z[1]
    end, LAG),
    ["to decay into the rounding of exp(x) - 1"] = model({ 1 }, 1000, function(_, _, z)
      return -1.2 * (exp(z[1]) - 1)
    end, LAG),
    ["to be a difference that vanishes"] = model({ 2, 0 }, 200, function(_, y, z)
      return 1 - y[1], z[1] - y[1] - y[2]
    end, smoothed),
    ["to follow a front"] = model(spike, 1, front),
  }
  for name, case in pairs(cases) do
    it(name, function()
      local given = case:solve { atol = 1e-9 }
      local automatic = case:solve { max_steps = 6 * given.stats.steps }
      assert.same({}, automatic.warnings)
      assert.near(given(case.tspan[2])[1], automatic(case.tspan[2])[1], 1e-6)
    end)
  end
end)

describe("a given atol", function()
  local function warning(case, atol)
    return case:solve({ atol = atol }).warnings[1]
  end

  it("gets a warning if it hides a state that grows back", function()
    local trough = model({ 1, 1 }, 200, function(t, y)
      return 0, (t < 100 and -0.5 or 0.5) * y[2]
    end)
    assert.matches('state "y2"', warning(trough, 1e-9))
    assert.is_nil(warning(trough, 1e-30))
  end)

  it("gets a warning if it hides a state that drives another", function()
    local driven = model({ 1, 1 }, 100, function(t, y)
      return 1e12 * y[2] * cos(t) * (t > 30 and 1 or 0), 1e-12 - y[2]
    end)
    assert.matches('state "y2"', warning(driven, 1e-9))
  end)

  it("gets a warning if it hides a state throughout", function()
    local small = model({ 1, 1e-18 }, 10, function(t)
      return 0, 1e-18 * cos(20 * t)
    end)
    assert.matches('state "y2"', warning(small, 1e-9))
  end)

  it("gets none for a state that dies away, crosses 0 or is dosed again", function()
    local damped = model({ 1 }, 2000, function(_, _, z)
      return -z[1]
    end, LAG)
    local dosed = model({ 0, 0 }, 100, function(_, y)
      return -3 * y[1], 3 * y[1] - 2 * y[2]
    end, {
      events = {
        {
          at = { 1, 30, 60 },
          apply = function(_, y)
            y[1] = y[1] + 100
          end,
        },
      },
    })
    assert.is_nil(warning(damped, 1e-9))
    assert.is_nil(warning(dosed, 1e-9))
  end)
end)

describe("a state next to 0", function()
  it("keeps to its root of a constraint", function()
    local titration = model({ 1e-7 }, 3, function(t, y)
      return y[1] - 1e-14 / y[1] - 0.1 * (0.5 - t)
    end, { algebraic = { 1 } })
    assert.near(4, 1e14 * final(titration), 1e-5)
  end)

  it("is not carried through a saturated loss", function()
    local saturated = model({ 1 }, 3, function(_, y)
      return -y[1] / (1e-9 + y[1])
    end)
    assert.near(0, final(saturated), 1e-12)
  end)

  it("finishes if its slope is nothing but rounding", function()
    local balanced = model({ 0 }, 10, function(t, y)
      return sin(t) + sin(t + 2 * math.pi / 3) + sin(t + 4 * math.pi / 3) - y[1]
    end)
    for _, rtol in ipairs { 1e-3, 1e-6, 1e-10 } do
      assert.near(0, final(balanced, { rtol = rtol, max_steps = 5000 }), 1e-10)
    end
    assert.same({}, balanced:solve({ accuracy = 1e-4 }).warnings)
  end)

  it("is followed further if an output magnifies it", function()
    local function share(_, y)
      return y[1] / (y[1] + y[2])
    end
    local function decay(_, y)
      return -y[1], -1.01 * y[2]
    end
    local two = model({ 1, 1 }, 200, decay, { outputs = { share = share } })
    for _, at in ipairs { false, { 200 } } do
      assert.near(1 / (1 + exp(-2)), two:solve { at = at or nil }(200).share, 1e-4)
    end
  end)

  it("returns from a deep trough through a stiff partner", function()
    local dip = model({ 1, 1 }, 200, function(t, y)
      return (t < 100 and -1 or 1) * y[2], 1e6 * (y[1] - y[2])
    end)
    assert.near(1, final(dip, { compile = false }), 1e-3)
  end)
end)
