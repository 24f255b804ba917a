local polydde = require "polydde"

-- x(1) = scale * exp(rate)
local growth = polydde.model {
  states = { "x" },
  params = { rate = 0, scale = 1, label = "growth" },
  history = function(_, p)
    return p.scale
  end,
  rhs = function(_, y, _, p)
    return p.rate * y.x
  end,
  tspan = { 0, 1 },
}

local function shoot(changes)
  local options = {
    vary = "rate",
    bracket = { 0, 3 },
    rtol = 1e-11,
    residual = function(solution)
      return solution(1).x - 4
    end,
  }
  for name, value in pairs(changes) do
    options[name] = value
  end
  return polydde.shoot(growth, options)
end

local function failure(changes)
  local succeeded, message = pcall(shoot, changes)
  assert.is_false(succeeded)
  return message
end

describe("shoot", function()
  it("meets the condition, by Brent's method in fewer solves", function()
    local bisection, brent = shoot {}, shoot { search = "brent", bracket = { 3, 0 } }
    for _, shot in ipairs { bisection, brent } do
      assert.near(math.log(4), shot.value, 1e-9)
      assert.is_true(shot.converged)
      assert.is_nil(shot.reason)
      assert.equal(shot.value, shot.solution.params.rate)
      assert.equal(shot.solution(1).x - 4, shot.residual)
    end
    assert.is_true(brent.iterations < bisection.iterations / 2)
  end)

  it("keeps the other parameters, and changes neither them nor the model", function()
    local params = { scale = 2 }
    assert.near(math.log(2), shoot({ params = params }).value, 1e-9)
    assert.same({ scale = 2 }, params)
    assert.equal(0, growth.params.rate)
  end)

  it("accepts a zero at an end of the bracket", function()
    local shot = shoot { params = { scale = 4 } }
    assert.same({ 0, 0, true }, { shot.value, shot.residual, shot.converged })
  end)

  it("bisects to adjacent doubles, and does not take a jump for a zero", function()
    local shot = shoot {
      residual = function(_, p)
        return p.rate <= 1 and -1e-9 or 2e-9
      end,
    }
    assert.same({ 1, -1e-9, false }, { shot.value, shot.residual, shot.converged })
    assert.matches("jumps", shot.reason)
  end)

  it("does not take a lucky zero for convergence", function()
    local function steep(_, p)
      return 1e20 * (p.rate - 1.5)
    end
    assert.is_false(shoot({ residual = steep }).converged)
    assert.is_true(shoot({ residual = steep, tolerance = 1e5 }).converged)
  end)

  it("gives both residuals of a bracket without a change of sign", function()
    local message = failure {
      residual = function(_, p)
        return p.rate + 7.5
      end,
    }
    assert.matches("does not change sign.* 7%.5 .* 10%.5 ", message)
  end)

  it("reports a failed solve with the value that was tried", function()
    local result = failure { bracket = { 0, 5000 } }
    assert.equal(5000, result.value)
    assert.is_string(result.code)
    assert.matches("with rate = 5000", tostring(result))
  end)

  it("keeps the line of an error raised during the search", function()
    local message = failure {
      residual = function(_, p)
        return (p.rate == 0 or p.rate == 3) and p.rate - 1 or error "lost"
      end,
    }
    assert.matches("with rate = 1%.5.*shoot_spec.lua:%d+: lost", message)
  end)

  for expected, changes in pairs {
    ['did you mean "rate"'] = { vary = "rat" },
    ["vary: expected the parameter"] = { vary = "label" },
    ["bracket: expected two different"] = { bracket = { 1, 1 } },
    ["bracket[2]: expected a finite"] = { bracket = { 1, math.huge } },
    ['did you mean "brent"'] = { search = "brnt" },
    ['did you mean "bracket"'] = { braket = {} },
    ["residual: expected a function"] = { residual = 1 },
    ["residual: expected a finite number, got nil"] = { residual = function() end },
  } do
    it("refuses with: " .. expected, function()
      assert.matches(expected, failure(changes), 1, true)
    end)
  end
end)
