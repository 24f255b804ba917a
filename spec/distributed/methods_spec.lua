local kernel = require("polydde").kernel
local support = require "spec.distributed.support"

-- S at t = 1000 in the SIR model with lags from 30 to 150.
local FINAL_S = 0.5013182175

describe('method "equivalent"', function()
  it("takes the published number of steps", function()
    for _, case in ipairs { { 30, 150, 610 }, { 150, 250, 1058 } } do
      local solution = support
        .sir(case[1], case[2])
        :solve { method = "equivalent", integrator = "bs23", rtol = 1e-6, atol = 1e-8 }
      assert.near(case[3], solution.stats.steps, 0.2 * case[3])
    end
  end)

  it("is exact for a polynomial kernel, and does not warn over a short run", function()
    for _, min in ipairs { 0, 1 } do
      local relative, solution =
        support.exponential_error({ method = "equivalent" }, 1, support.beta(min, 3, 1, 2))
      assert.near(0, relative, 1e-8)
      assert.same({}, solution.warnings)
    end
  end)

  it("warns once it has drifted, where the default method stays right", function()
    local model = support.sir(30, 150)
    local drifted = model:solve { method = "equivalent", integrator = "dp5", tspan = { 0, 2000 } }
    assert.matches("drifted", drifted.warnings[1])
    assert.near(FINAL_S, model:solve()(1000).S, 1e-6)
  end)

  it("stops once rounding swamps it, instead of crawling", function()
    local model = support.sir(nil, nil, kernel.beta { min = 150, max = 250, p = 10, q = 10 })
    assert.error_matches(function()
      model:solve { method = "equivalent", integrator = "vern6", at = 2 }
    end, "rounding swamps")
  end)

  it("is the linear chain for an Erlang kernel", function()
    for _, case in ipairs { { 1, 1 }, { 3, 0.5, 0.7 }, { 60, 0.02 } } do
      local relative =
        support.exponential_error({ method = "equivalent" }, 0.5, support.gamma(table.unpack(case)))
      assert.near(0, relative, 1e-8)
    end
  end)

  it("refuses a kernel that has no exact reduction", function()
    for _, k in ipairs {
      kernel.gamma { shape = 2.5, mean = 90 },
      kernel.gamma { shape = 2, mean = 90, max = 200 },
      kernel.beta { min = 1, max = 2, p = 0.5, q = 1 },
    } do
      assert.error_matches(function()
        support.sir(nil, nil, k):solve { method = "equivalent" }
      end, "no exact reduction")
    end
  end)
end)

describe('method "quadrature"', function()
  it("with one node is a single lag at the mean", function()
    local k = kernel.beta { min = 1, max = 3, p = 1, q = 3 }
    local relative = support.exponential_error(
      { method = "quadrature", nodes = 1 },
      0.5,
      k,
      function(s)
        return math.exp(-s * 5 / 3)
      end
    )
    assert.near(0, relative, 1e-8)
  end)

  it("converges fast on a smooth solution", function()
    local options = { method = "quadrature", nodes = 12 }
    assert.near(0, (support.exponential_error(options, 0.5, support.beta(0, 3, -0.5, 2))), 1e-8)
    assert.near(0, (support.exponential_error(options, 0.5, support.gamma(2.5, 0.4))), 1e-8)
  end)

  it("refuses a kernel without the moments", function()
    assert.error_matches(function()
      support.sir(nil, nil, kernel.pareto { min = 1, shape = 2 }):solve { method = "quadrature" }
    end, "moment")
  end)
end)

describe("after the solve", function()
  for _, method in ipairs { "auto", "equivalent", "quadrature" } do
    it(('method "%s" gives the delays and the moments'):format(method), function()
      local k, transform = support.beta(1, 3, 1, 1)
      local _, solution = support.exponential_error({ method = method }, 1, k, transform)
      for _, t in ipairs { 4, 0, 2 } do
        assert.near(1, solution:delays(t)[1] / (math.exp(t) * transform(1)), 1e-8)
        -- The integrals of exp(-tau) times 1, tau and tau^2, at tau = 1 and tau = 3.
        local near, far = { 1, 2, 5 }, { 1, 4, 17 }
        local moments = solution:moments(1, t)
        assert.equal(3, #moments)
        for i, moment in ipairs(moments) do
          assert.near(1, moment / (near[i] * math.exp(t - 1) - far[i] * math.exp(t - 3)), 1e-8)
        end
      end
    end)
  end
end)

describe("moments after a solve with `at`", function()
  for _, method in ipairs { "equivalent", "quadrature" } do
    it("are right, or refused once their steps are forgotten, by " .. method, function()
      local solution = require("polydde")
        .model({
          states = 1,
          history = math.sin,
          delays = { { of = 1, kernel = kernel.uniform { min = 1, max = 3 } } },
          rhs = math.cos,
          tspan = { 0, 200 },
        })
        :solve { method = method, at = 21, rtol = 1e-9 }
      assert.near(math.cos(197) - math.cos(199), solution:moments(1, 200)[1], 1e-6)
      assert.error_matches(function()
        solution:moments(1, 10)
      end, "was not kept")
    end)
  end
end)
