local trial = require "spec.solver.manufactured"

local MOST_STEPS, MOST_TOLERANCES = 50000, 100

describe("random models with exact solutions", function()
  for first, automatic_atol in pairs { [100] = false, [400] = true } do
    it("hold with " .. (automatic_atol and "atol left out" or "a given atol"), function()
      for seed = first, first + 59 do
        local tolerances, description = trial(seed, MOST_STEPS, automatic_atol)
        assert.is_true(tolerances ~= nil and tolerances <= MOST_TOLERANCES, description)
      end
    end)
  end
end)
