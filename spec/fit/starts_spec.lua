local polydde = require "polydde"
local support = require "spec.fit.support"

describe("a fit from many starts", function()
  -- y = sin(frequency t)
  local wave = polydde.model {
    states = { "y" },
    params = { frequency = 0.7 },
    history = { y = 0 },
    rhs = function(t, _, _, p)
      return p.frequency * math.cos(p.frequency * t)
    end,
    tspan = { 0, 8 },
  }
  local data = { t = {}, y = {} }
  for i = 1, 32 do
    data.t[i], data.y[i] = i / 4, math.sin(3.3 * i / 4) + 0.01 * (-1) ^ i
  end
  local function search(options)
    options.data, options.free = data, { frequency = { min = 0.5, max = 6 } }
    return polydde.fit(wave, options)
  end

  it("finds the minimum that one start misses, and lists each once", function()
    assert.is_true(math.abs(search({}).params.frequency - 3.3) > 1)
    local fit, starts = search { starts = 30, jobs = 1 }, 0
    assert.near(3.3, fit.params.frequency, 1e-3)
    assert.same({ fit.rss, fit.loglik }, { fit.minima[1].rss, fit.minima[1].loglik })
    for i, minimum in ipairs(fit.minima) do
      starts = starts + minimum.count
      for k = 1, i - 1 do
        assert.is_true(minimum.rss >= fit.minima[k].rss)
        assert.is_true(math.abs(minimum.params.frequency - fit.minima[k].params.frequency) > 0.1)
      end
    end
    assert.equal(30, starts)
  end)

  it("depends on the seed, and neither on the jobs nor on math.random", function()
    math.randomseed(5)
    local next_random = math.random(0)
    math.randomseed(5)
    local one, three = search { starts = 9, jobs = 1 }, search { starts = 9, jobs = 3 }
    assert.equal(next_random, math.random(0))
    assert.same({ one.minima, one.stats, one.stderr }, { three.minima, three.stats, three.stderr })
    assert.are_not.same(one.minima, search({ starts = 9, jobs = 1, seed = 2 }).minima)
  end)

  it("tells of a second minimum that is as good, in the fit and in its profile", function()
    local square = support.constant({ root = 1 }, function(p)
      return p.root ^ 2
    end)
    local free = { root = { min = -5, max = 5 } }
    local fit = polydde.fit(
      square,
      { data = support.data { 3.9, 4.1, 4 }, free = free, starts = 6, jobs = 1 }
    )
    assert.near(0, fit.minima[1].params.root + fit.minima[2].params.root, 1e-6)
    assert.matches("another minimum fits nearly as well", support.warnings(fit))
    assert.matches("another minimum.*outside the interval", support.warnings(fit:profile "root"))
  end)

  it("goes on past starts that fail, unless all do", function()
    local fussy = support.constant(nil, function(p)
      return p.level > 3 and p.level or error "too low"
    end)
    local options =
      { data = support.data { 4, 6 }, free = { level = { min = 0, max = 9 } }, starts = 7 }
    local fit = polydde.fit(fussy, options)
    assert.near(5, fit.params.level, 1e-7)
    assert.matches("3 of 7 starts could not be solved.*too low", support.warnings(fit))
    options.free.level.max = 2
    support.assert_refused(function()
      polydde.fit(fussy, options)
    end, "every start failed.*too low")
  end)
end)
