-- The bundled models, against what is known of them in closed form.
local support = require "spec.kernel.support"

describe("the example", function()
  it("renewal reaches the final size of Kermack and McKendrick", function()
    local spared, seeded = 0.1, 2e-5 * 5.5 -- The history's cases that are still to infect.
    for _ = 1, 100 do
      spared = math.exp(-2.5 * (1 - spared + seeded))
    end
    assert.near(1 - spared, dofile("scripts/renewal.lua"):solve()(120).cases, 1e-5)
  end)

  it("fractional_sir keeps its population, and is sir at order 1", function()
    local model = dofile "scripts/fractional_sir.lua"
    local y, whole = model:solve()(300), dofile("scripts/sir.lua"):solve()(300)
    assert.near(1, y.S + y.I + y.R, 1e-8)
    assert.near(whole.S, model:solve({ params = { order = 1 - 1e-8 } })(300).S, 1e-5)
    assert.is_true(math.abs(y.S - whole.S) > 1e-2)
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
