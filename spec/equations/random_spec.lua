local random_models = require "spec.equations.random_models"

describe("random models with exact solutions", function()
  for kind in pairs(random_models.KINDS) do
    it("keep the tolerance in few steps: " .. kind, function()
      for seed = 1, kind == "fractional_doses" and 10 or 40 do
        local tolerances, solution = random_models.trial(kind, seed)
        assert.is_true(tolerances < 10, ("seed %d errs by %g tolerances"):format(seed, tolerances))
        assert.is_true(solution.stats.steps < 1500, "seed " .. seed)
        assert.same({}, solution.warnings)
      end
    end)
  end
end)
