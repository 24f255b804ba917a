-- Solutions that begin like a root of t, and the combinations that are refused.
local polydde = require "polydde"
local special = require "spec.equations.special"

local function relaxation(order, start, changes)
  local definition = {
    states = { "x" },
    order = { x = order },
    history = { x = 0 },
    rhs = function(_, y)
      return 1 - y.x
    end,
    tspan = { start, start + 10 },
  }
  for key, value in pairs(changes or {}) do
    definition[key] = value
  end
  return polydde.model(definition)
end

describe("a fractional state", function()
  for _, order in ipairs { 0.03, 0.4, 0.999 } do
    it(("of order %g keeps its digits as it leaves 0"):format(order), function()
      for _, start in ipairs { 0, 256 } do
        local solution = relaxation(order, start):solve { rtol = 1e-8 }
        for _, t in ipairs { 2 ^ -14, 0.125, 10 } do
          assert.near(1, solution(start + t).x / (1 - special.relaxation(order, t)), 1e-7)
        end
      end
    end)
  end

  it("follows a forcing that is switched on, compiled or not", function()
    local model = relaxation(0.5, 0, {
      rhs = function(t)
        return t > 1 and 1 or 0
      end,
    })
    for _, compile in ipairs { "auto", false } do
      assert.near(2 / math.sqrt(math.pi), model:solve({ compile = compile })(2).x, 1e-6)
    end
  end)

  it("keeps its algebraic tail over twelve decades, in few steps", function()
    local solution = relaxation(0.5, 0, {
      history = { x = 1 },
      rhs = function(_, y)
        return -y.x
      end,
    }):solve { tspan = { 0, 1e12 } }
    assert.near(1, solution(1e12).x * math.sqrt(math.pi * 1e12), 1e-6)
    assert.is_true(solution.stats.steps < 300)
  end)
end)

describe("Abel's integral equation", function()
  it("is the same relaxation, from its first moments on", function()
    local abel = polydde.kernel.density {
      min = 0,
      max = 10,
      normalize = false,
      pdf = function(tau)
        return 1 / math.sqrt(math.pi * tau)
      end,
    }
    local solution = polydde
      .model({
        states = { "x" },
        algebraic = { "x" },
        history = { x = 0 },
        delays = { memory = { of = "x", kernel = abel } },
        rhs = function(_, y, z)
          return 1 - z.memory - y.x
        end,
        tspan = { 0, 10 },
      })
      :solve { rtol = 1e-8 }
    for _, t in ipairs { 1e-7, 1e-3, 10 } do
      assert.near(special.relaxation(0.5, t), solution(t).x, 1e-7)
    end
  end)
end)

describe("a kernel over a derivative", function()
  it("takes no jump of the history for a slope", function()
    local model = relaxation(1, 0, {
      history = function(t)
        return t < -0.7 and 0 or 1 + t
      end,
      delays = {
        { of = "x", derivative = true, kernel = polydde.kernel.uniform { min = 0, max = 2 } },
      },
    })
    assert.near(0.35, model:solve({ compile = false }):delays(0)[1], 1e-9)
  end)
end)

describe("a model is refused by name for", function()
  local slope = { of = "x", derivative = true, kernel = polydde.kernel.exponential { mean = 1 } }
  local CASES = {
    { "an algebraic state cannot have", 0.5, { algebraic = { "x" } } },
    { "the identity's row and column", 0.5, { mass = { { 2 } } } },
    { "needs a kernel, not a lag", 0.5, { delays = { { of = "x", derivative = true, lag = 1 } } } },
    { "radau5", 0.5, {}, { integrator = "dp5" } },
    { "derivative of an algebraic state", 1, { algebraic = { "x" }, delays = { slope } } },
    { 'needs the method "auto"', 1, { delays = { slope } }, { method = "equivalent" } },
  }
  for _, case in ipairs(CASES) do
    it(case[1], function()
      local ok, failure = pcall(function()
        return relaxation(case[2], 0, case[3]):solve(case[4])
      end)
      assert.is_false(ok)
      assert.matches(case[1], tostring(failure), 1, true)
    end)
  end
end)
