local equations = require "spec.support.equations"
local reference = require "spec.support.reference"
local shell = require "spec.support.shell"

local model, final, failure = equations.model, equations.final, equations.failure

describe("a model that once had a false diagnosis", function()
  for _, path in ipairs(shell.glob "spec/cases/diagnoses/*.lua") do
    it("gives its values in few steps: " .. path, function()
      local expected = reference.columns(shell.read((path:gsub("%.lua$", ".csv"))))
      local solution = dofile(path):solve { at = expected.t, max_steps = 30000 }
      local gap = reference.error(expected, solution:sample(expected.t))
      assert.is_true(gap < 1e-3, ("error %.1e"):format(gap))
    end)
  end

  it("is right at every tolerance: the sawtooth", function()
    local sawtooth = dofile "spec/cases/diagnoses/sawtooth_loose.lua"
    for digits = 3, 10 do
      local options = { rtol = 10 ^ -digits, atol = 10 ^ (-digits - 3), max_steps = 30000 }
      assert.near(0.9989614229, sawtooth:solve(options)(7).u, 1e-3)
    end
  end)
end)

describe("a failure", function()
  for name, rhs in pairs {
    ["x^3"] = function(_, y)
      return 0.5 * y[1] ^ 3
    end,
    ["exp(x - 1)"] = function(_, y)
      return math.exp(y[1] - 1)
    end,
    ["1 / (1 - t)"] = function(t)
      return 1 / (1 - t)
    end,
  } do
    it("is a blow-up for x' = " .. name, function()
      local cause = failure(model({ 1 }, 3, rhs))
      assert.equal("blow_up", cause.code)
      assert.near(1, cause.t, 1e-4)
    end)
  end

  it("is no blow-up, and no success, where only the slope has a pole", function()
    local quench = model({ 0 }, 3, function(_, y)
      return 1 / (1 - y[1])
    end)
    assert.matches("slope grows without bound", tostring(failure(quench)))
    for digits = 3, 12 do
      local cause = failure(quench, { rtol = 10 ^ -digits })
      assert.are_not.equal("blow_up", cause.code)
      assert.near(0.5, cause.t, 0.02)
    end
  end)
end)

describe("a derivative with a short lag", function()
  for _, integrator in ipairs { "auto", "dp5", "dop853" } do
    it("may be read along a chain of any weight, with " .. integrator, function()
      local chain = model({ 0, 0, 1 }, 2, function(_, y, z)
        return 5 * z[1], 4 * z[2], -y[3]
      end, {
        delays = {
          { of = 2, lag = 0, derivative = true },
          { of = 3, lag = 0, derivative = true },
        },
      })
      assert.near(20 * (math.exp(-2) - 1), final(chain, { integrator = integrator }), 1e-4)
    end)
  end

  it("is refused at lag 0 in a loop that cancels the slope", function()
    local loop = model({ 1 }, 2, function(_, y, z)
      return z[1] - y[1]
    end, { delays = { { of = 1, lag = 0, derivative = true } } })
    assert.matches("feeds back on itself", tostring(failure(loop)))
  end)
end)

describe("a jump in a history that runs in Lua", function()
  it("adds no impulse to a delayed slope", function()
    local case = model(
      function(t)
        return 0, t >= -0.33 and math.exp(t) or 0
      end,
      1,
      function(_, _, z)
        return z[1], 0
      end,
      { delays = { { of = 2, lag = 1, derivative = true } } }
    )
    assert.near(1 - math.exp(-0.33), final(case, { compile = false }), 1e-5)
  end)
end)
