local equations = require "spec.support.equations"
local polydde = require "polydde"

local model, final, failure = equations.model, equations.final, equations.failure
local kernel, abs, max, sin, pi = polydde.kernel, math.abs, math.max, math.sin, math.pi

--- A pulse of area 1 that no step would meet by chance.
local function pulse(t, at)
  return t > at and t < at + 0.001 and 1000 or 0
end

local function gaussian(t)
  return math.exp(-((t - 50) / 1e-3) ^ 2) / (1e-3 * math.sqrt(pi))
end

local function delayed(_, _, z)
  return z[1], 0
end

for _, integrator in ipairs { "auto", "radau5" } do
  local function integral(case)
    local value, solution = final(case, { integrator = integrator })
    assert.is_false(solution.stats.unseen_switches)
    return value
  end

  describe("with " .. integrator .. ", an undeclared pulse", function()
    local spike = polydde.series { t = { -5, 10, 10.001, 10.002, 100 }, v = { 0, 0, 1000, 0, 0 } }
    local in_rhs = {
      ["comparisons"] = function(t)
        return pulse(t, 50)
      end,
      ["a Gaussian"] = gaussian,
      ["two logistic curves"] = function(t)
        local function rise(at)
          return 1 / (1 + math.exp((at - t) / 1e-4))
        end
        return (rise(50) - rise(50.002)) / 0.002
      end,
      ["abs"] = function(t)
        return abs(t - 50) < 0.001 and 500 or 0
      end,
      ["max"] = function(t)
        return 1000 * max(0, 1 - abs(t - 50) / 0.001)
      end,
      ["a remainder"] = function(t)
        return t % 1 > 0.999 and 10 or 0
      end,
      ["floor"] = function(t)
        return math.floor(t + 0.001) - math.floor(t) == 1 and 10 or 0
      end,
      ["a shifted series"] = function(t)
        return spike(t - 1.5).v
      end,
    }
    for name, rhs in pairs(in_rhs) do
      it("is found in rhs, made with " .. name, function()
        assert.near(1, integral(model({ 0 }, 100, rhs)), 1e-6)
      end)
    end

    it("is found at each peak of a fast wave", function()
      local train = model({ 0 }, 2 * pi, function(t)
        return sin(100 * t) > 0.999 and 1 or 0
      end)
      assert.near(2 * math.acos(0.999), integral(train), 1e-10)
    end)

    for name, lag in pairs {
      ["a lag"] = { lag = 7 },
      ["a lag of the state"] = {
        lag = function(_, y)
          return 7 + y[2]
        end,
      },
      ["a window"] = { kernel = kernel.uniform { min = 6, max = 9 } },
      ["a tail"] = { kernel = kernel.lognormal { mu = 0, sigma = 0.3, shift = 6 } },
    } do
      local function through(history, of)
        local delays = { { of = of, lag = lag.lag, kernel = lag.kernel } }
        return integral(model(history, 100, delayed, { delays = delays }))
      end

      it("returns through " .. name .. " from the history and from `of`", function()
        assert.near(
          1,
          through(function(t)
            return 0, pulse(t, -5)
          end, 2),
          1e-5
        )
        assert.near(
          1,
          through({ 0, 0 }, function(t)
            return pulse(t, -5)
          end),
          1e-5
        )
        assert.near(
          1,
          through({ 0, 0 }, function(t)
            return pulse(t, 50)
          end),
          1e-5
        )
      end)

      it("returns through " .. name .. " if it is a Gaussian", function()
        local function history(t)
          return 0, gaussian(t + 55)
        end
        assert.near(1, through(history, 2), 1e-5)
        assert.near(1, through({ 0, 0 }, gaussian), 1e-5)
      end)
    end

    it("is found in a lag", function()
      local clock = model(
        function(t)
          return 0, t
        end,
        100,
        function(_, y, z)
          return y[2] - z[1], 1
        end,
        {
          delays = {
            {
              of = 2,
              lag = function(t)
                return pulse(t, 50)
              end,
            },
          },
        }
      )
      assert.near(1, integral(clock), 1e-8)
    end)
  end)
end

describe("a switch", function()
  it("in a constraint makes the state jump", function()
    local case = model({ 0, 0 }, 99.5, function(t, y)
      return y[2], (t % 1 < 0.01 and 1 or 0) - y[2]
    end, { algebraic = { 2 } })
    assert.near(1, final(case), 1e-9)
  end)

  it("of a delayed value costs a few steps", function()
    local relay = model({ 1 }, 1000.5, function(_, _, z)
      return z[1] > 0 and -1 or 1
    end, { delays = { { of = 1, lag = 1 } } })
    assert.near(0.5, final(relay, { max_steps = 2000 }), 1e-8)
  end)

  it("guards a function that is not defined beyond it", function()
    local case = model({ 0, 1 }, 3, function(_, y)
      return y[2] > 0 and y[2] * math.log(y[2]) or 0, -1
    end)
    assert.near(-0.25, final(case), 1e-6)
  end)

  it("is said to be unseen in a model that runs in Lua", function()
    local _, solution = final(model({ 0 }, 1, math.cos), { compile = false })
    assert.is_true(solution.stats.unseen_switches)
  end)

  for _, compile in ipairs { "auto", false } do
    it("on which the solution slides is reported at once, compile " .. tostring(compile), function()
      local friction = model({ 2, 0 }, 50, function(_, y)
        return y[2], -y[1] - 0.3 * (y[2] > 0 and 1 or -1)
      end)
      local cause = failure(friction, { compile = compile, max_steps = 20000 })
      assert.equal("sliding", cause.code)
      assert.near(3 * pi, cause.t, 0.01)
    end)
  end

  it("on which the solution comes to rest is no sliding", function()
    local case = model({ 1 }, 10, function(_, y)
      return y[1] > 0 and -1 or 0
    end)
    assert.near(0, final(case), 1e-12)
  end)
end)

describe("a lag that rests on a jump", function()
  for _, compile in ipairs { "auto", false } do
    it("reads the value after it, compile " .. tostring(compile), function()
      local doses = {}
      for i = 1, 20 do
        doses[i] = 0.1 * i
      end
      local solution = model({ 0, 0 }, 2.05, delayed, {
        delays = {
          {
            of = 2,
            lag = function(t)
              return t % 0.1
            end,
          },
        },
        events = {
          {
            at = doses,
            apply = function(_, y)
              y[2] = y[2] + 1
            end,
          },
        },
      }):solve { compile = compile, max_steps = 100 }
      assert.near(0.1 * 190 + 0.05 * 20, solution(2.05)[1], 1e-10)
      for i, t in ipairs(doses) do
        assert.equal(i, solution:delays(t)[1])
        assert.equal(i, solution:delays(t + 0.03)[1])
      end
    end)
  end
end)

describe("a comparison", function()
  it("may guard a pole at the start", function()
    local root = model({ 0 }, 1, function(t)
      return t > 0 and 0.5 / math.sqrt(t) or 0
    end)
    assert.near(1, final(root), 1e-5)
  end)

  it("is found at the top of a narrow bump", function()
    local bump = model({ 0 }, 365, function(t)
      return math.exp(-((t - 200) / 0.3) ^ 2) > 0.5 and 1 or 0
    end)
    assert.near(0.6 * math.sqrt(math.log(2)), final(bump), 1e-9)
  end)

  it("keeps a tie that only a kernel's rounding would break", function()
    local tie = model({ 0, 0.1 }, 100, function(_, y, z)
      return z[1] > y[2] and 1 or 0, 0
    end, { delays = { { of = 2, kernel = kernel.uniform { min = 1, max = 4 } } } })
    assert.equal(0, (final(tie, { max_steps = 1000 })))
  end)
end)

describe("a pulse in each of many cells", function()
  local cells = 5000
  local function areas(is_on)
    local history = {}
    for i = 1, cells + 1 do
      history[i] = 0
    end
    local function rhs(t, y)
      local slope = { 1 }
      for i = 1, cells do
        slope[i + 1] = is_on(t, y[1], 10.3 + 20 * (i % 4) + 1e-3 * (i // 4 % 2)) and 10 or 0
      end
      return slope
    end
    local description = { states = cells + 1, history = history, rhs = rhs, tspan = { 0, 100 } }
    local last = polydde.model(description):solve { at = { 100 } }(100)
    for i = 2, cells + 1 do
      assert.near(1, last[i], 1e-6)
    end
  end

  it("is found in time", function()
    areas(function(t, _, onset)
      return t >= onset and t < onset + 0.1
    end)
  end)

  it("is found in the state", function()
    areas(function(_, x, onset)
      return x >= onset and x < onset + 0.1
    end)
  end)
end)
