-- What a model's functions are given, and what they may return.
local models = require "spec.support.models"
local polydde = require "polydde"

--- A rotation: (u, v) = (cos t, sin t).
local function rotation(changes)
  local definition = { states = { "u", "v" }, history = { u = 1, v = 0 }, tspan = { 0, 1 } }
  for field, value in pairs(changes) do
    definition[field] = value
  end
  return polydde.model(definition)
end

--- A function of (t, y, z, p), as if it began on line 1 of model.lua, with its body on line 2.
local function written(body)
  return load("return function(t, y, z, p)\n" .. body .. "\nend", "@model.lua")()
end

for _, compile in ipairs { false, "auto" } do
  describe("with compile = " .. tostring(compile), function()
    local options = { compile = compile, rtol = 1e-10, atol = 1e-12 }

    for _, body in ipairs {
      "return -y.v, y.u",
      "return -y[2], y[1]",
      "return { -y.v, y.u }",
      "return { v = y.u, u = -y.v }",
      "return { -y.v, v = y.u }",
      "return -y[#y], y[3] or y[1]",
      "local s = {} for i, v in ipairs(y) do s[#y + 1 - i] = v end return -s[1], s[2]",
      "local s = {} for k, v in pairs(y) do s[#s + 1] = k == 'v' and -v or v end return s[2], s[1]",
      "local u, v = table.unpack(y) return -v, u",
      "y.v = -y.v return y[2], y.u",
    } do
      it("solves: " .. body, function()
        local y = rotation({ rhs = written(body) }):solve(options)(1)
        assert.near(math.cos(1), y.u, 1e-9)
        assert.near(math.sin(1), y[2], 1e-9)
      end)
    end

    for body, message in pairs {
      ["return y.U, 0"] = 'model.lua:2: unknown state "U" (did you mean "u"?)',
      ["y.w = 1 return 0, 0"] = 'model.lua:2: unknown state "w" (expected one of u, v)',
      ["return z.pats.u, 0"] = 'model.lua:2: unknown delay "pats" (did you mean "past"?)',
      ["return z.past.V, 0"] = 'model.lua:2: unknown state "V" (did you mean "v"?)',
      ["return p.rates and 1 or 0, 0"] = 'model.lua:2: unknown parameter "rates" (did you mean',
      ["if t > 0.5 then error 'late' end return 0, 0"] = "model.lua:2: late",
      ["return 1"] = "model.lua:1: at t = 0, the result of rhs: expected 2 values (u, v), got 1",
      ["return 1, 2, 3"] = "expected 2 values (u, v), got 3",
      [""] = "expected 2 values (u, v), got 0",
      ["return 1, nil"] = 'no value for state "v"',
      ["return 1, '2'"] = 'the result of rhs.v: expected a number, got "2"',
      ["return { u = 1 }"] = 'no value for state "v"',
      ["return { 1, 2, 3 }"] = "unknown state 3",
      ["return { u = 1, v = 2, w = 3 }"] = 'unknown state "w"',
    } do
      it("refuses: " .. body, function()
        local model =
          rotation { rhs = written(body), params = { rate = 1 }, delays = { past = { lag = 1 } } }
        models.fails(function()
          model:solve(options)
        end, message)
      end)
    end

    it("fills y and z alike for few and for many states", function()
      for _, count in ipairs { 1, 33, 49, 50, 150 } do
        local history = {}
        for i = 1, count do
          history[i] = i
        end
        local function rhs(_, y, z)
          local slopes = {}
          for i = 1, count do
            slopes[i] = y[i] - z[1][i] + z.first
          end
          return slopes
        end
        local delays = { { lag = 1 }, first = { of = 1, lag = 1 } }
        local model = rotation { states = count, history = history, delays = delays, rhs = rhs }
        assert.near(count + math.exp(1) - 1, model:solve(options)(1)[count], 1e-7)
      end
    end)

    it("gives z by name and position, with every state where `of` is left out", function()
      local model = rotation {
        history = function(t)
          return { u = t, v = 2 * t }
        end,
        delays = {
          { of = 2, lag = 1 },
          { lag = 2 },
          past = { lag = 3 },
          one = { of = "u", lag = 4 },
        },
        rhs = written "return z[1] + z[2].u + #z, z.past[2] + z.one + #z.past",
      }
      local solution = model:solve(options)
      assert.near(-1 - 1.5 + 2, solution(1).u, 1e-9)
      assert.near(-5 - 3.5 + 2, solution(1).v, 1e-9)
      local z = solution:delays(0.5)
      local values = { z[1], z[2].u, z[2].v, z.past.v, z.one }
      for i, exact in ipairs { -1, -1.5, -3, -5, -3.5 } do
        assert.near(exact, values[i], 1e-12)
      end
    end)

    it("takes a count of states", function()
      local model = rotation { states = 2, history = { 1, 0 }, rhs = written "return -y[2], y[1]" }
      local solution = model:solve(options)
      assert.near(math.sin(1), solution(1)[2], 1e-9)
      assert.near(math.sin(1), solution:sample({ 1 }).y2[1], 1e-9)
    end)

    it("names the `of` or `lag` function whose result is wrong", function()
      for field, delay in pairs {
        of = { of = written "return y", lag = 1 },
        lag = { of = "x", lag = written "return 1, 2" },
      } do
        models.fails(function()
          models.feedback({ delays = { past = delay } }):solve(options)
        end, "model.lua:1: ", "the result of delays.past." .. field)
      end
    end)

    it("passes on an error object unchanged", function()
      local raised = {}
      local model = rotation {
        rhs = function()
          error(raised)
        end,
      }
      assert.equal(raised, select(2, pcall(model.solve, model, options)))
    end)
  end)
end

describe("initial", function()
  it("replaces only the states that it names", function()
    local function doubled(p)
      return { v = 2 * p.level }
    end
    for _, initial in ipairs { { v = 6 }, doubled } do
      local model =
        rotation { params = { level = 3 }, initial = initial, rhs = written "return 0, 0" }
      local solution = model:solve()
      assert.same({ u = 1, v = 6 }, solution(0))
      assert.same({ u = 1, v = 0 }, solution(-0.1))
    end
  end)
end)

describe("stats.compiled", function()
  local counted = models.feedback {
    delays = { past = { of = written "return y.x + 0 * math.random()", lag = 1 } },
  }

  it("is true for plain arithmetic", function()
    local stats = models.feedback():solve({ compile = true }).stats
    assert.is_true(stats.compiled)
    assert.is_nil(stats.not_compiled)
  end)

  it("is false with the function and the line at fault", function()
    local stats = counted:solve().stats
    assert.is_false(stats.compiled)
    assert.matches("delays.past.of: model.lua:2:", stats.not_compiled, 1, true)
    assert.is_false(models.feedback():solve({ compile = false }).stats.compiled)
  end)

  it("is an error under compile = true", function()
    models.fails(function()
      counted:solve { compile = true }
    end, "cannot be compiled: delays.past.of: model.lua:2:")
  end)
end)

describe("a series", function()
  -- A pulse of area 1e-3 that an integrator would step over, unless it knows the knots.
  local function pulse()
    return polydde.series { t = { 0, 50, 50.001, 50.002, 100 }, inflow = { 0, 0, 1, 0, 0 } }
  end
  local function total(rhs, params)
    local definition =
      { states = 1, history = { 0 }, params = params, rhs = rhs, tspan = { 0, 100 } }
    return polydde.model(definition):solve()(100)[1]
  end

  it("has its knots found in params, behind upvalues and among globals", function()
    assert.near(1e-3, total(written "return p.data[1](t).inflow", { data = { pulse() } }), 1e-9)
    local data = pulse()
    local function inflow(t)
      return data(t).inflow
    end
    local function through_helper(t)
      return inflow(t)
    end
    assert.near(1e-3, total(through_helper), 1e-9)
    local global = load("return function(t) return data(t).inflow end", "=m", "t", { data = data })
    assert.near(1e-3, total(global()), 1e-9)
  end)

  it("serves as the history", function()
    local history = polydde.series { t = { -1, -0.5, 0 }, x = { 0, 2, 1 } }
    assert.near(1 - 0.5 - 0.75, models.feedback({ history = history }):solve()(1).x, 1e-12)
  end)
end)
