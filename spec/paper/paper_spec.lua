local shell = require "spec.support.shell"

local epidemic = dofile(shell.root .. "/scripts/paper/common/epidemic.lua")
local perturbed = dofile(shell.root .. "/scripts/paper/common/perturbed.lua")

-- u'(0) for eps = 1e-1 .. 1e-6, by the method of steps in 80 digits.
local SLOPES = {
  tabulated = {
    5.5406251194067,
    -131.99457855807,
    -38.132083537043,
    -21.369087376315,
    -24.110236801626,
    -23.604408060403,
  },
  printed = {
    1.8585756844167,
    -0.95775088307510,
    -1.0263992414385,
    -0.95768631439391,
    -0.76777466053813,
    -0.98533462570683,
  },
  ode = { 15.9132235572, 162.840460488, 1631.75231114, 16320.8376721, 163211.688, 1632120.19095 },
}

describe("the singularly perturbed problem", function()
  for variant, slopes in pairs(SLOPES) do
    for i, eps in ipairs(perturbed.eps) do
      it(("has the exact slope: %s, eps = %g"):format(variant, eps), function()
        local factor = perturbed.factors[variant]
        local shot = factor and perturbed.shoot_dde(eps, factor, "brent")
          or perturbed.shoot_ode(eps, "brent")
        assert.near(slopes[i], shot.value, 1e-6 * math.abs(slopes[i]))
        assert.is_true(shot.converged or factor and eps < 1e-3)
      end)
    end
  end

  for variant, factor in pairs(perturbed.factors) do
    it("owns up to rounding at eps = 1e-6, as " .. variant, function()
      local shot = perturbed.shoot_dde(1e-6, factor, "bisection")
      assert.near(SLOPES[variant][6], shot.value, 1e-6 * math.abs(shot.value))
      assert.is_false(shot.converged)
      assert.equal(shot.solution(1).u - 1, shot.residual)
      assert.matches("rounding", shot.reason)
    end)
  end
end)

describe("the equivalent system at the paper's settings", function()
  for i, published in ipairs { 610, 1058 } do
    it(("takes about %d steps"):format(published), function()
      local solution = epidemic.as_published(epidemic.cases[i], { method = "equivalent" })
      assert.near(published, solution.stats.steps, 0.2 * published)
    end)
  end
end)
