-- The bundled models, against what is known of them in closed form.
local support = require "spec.kernel.support"

describe("the example", function()
  it("renewal reaches the final size of Kermack and McKendrick", function()
    local spared = 0.1
    for _ = 1, 100 do
      spared = (1 - 1e-4) * math.exp(-2.5 * (1 - spared))
    end
    assert.near(1 - spared, dofile("scripts/renewal.lua"):solve()(120).cases, 1e-5)
  end)

  it("transit fills its depot as an incomplete gamma function says", function()
    local stages, rate, absorption, t = 5.6, 2.8, 1.1, 3
    local arrived = support.lower_gamma(stages, (rate - absorption) * t)
      / math.exp(support.log_gamma(stages))
    local depot = 100 * (rate / (rate - absorption)) ^ stages * math.exp(-absorption * t) * arrived
    support.close(depot, dofile("scripts/transit.lua"):solve()(t).depot, 1e-5)
  end)

  it("volterra follows the first integral of its equation", function()
    local solution = dofile("scripts/volterra.lua"):solve()
    for _, t in ipairs { 0.25, 0.5, 2, 5 } do
      local waste = solution:delays(t).waste
      assert.near(1.1 - waste - math.exp(-10 * waste), solution(t).u, 1e-5)
    end
  end)
end)
