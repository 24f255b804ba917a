-- Networks, whose lags are read for all the stages of a step at once. The values are closed forms.
local polydde = require "polydde"

local sin, cos = math.sin, math.cos

---Node i is sin(t + i), and any error in one of its links drives it away from that.
---@param nodes integer
---@param links integer For each node.
---@param draw_lag fun(): number
---@param others? table Further delays, by position.
---@return polydde.Model
local function network(nodes, links, draw_lag, others)
  math.randomseed(1)
  local delays, phase = {}, {}
  for k = 1, nodes * links do
    delays[k] = others and others[k] or { of = math.random(nodes), lag = draw_lag() }
    phase[k] = delays[k].of - delays[k].lag + (delays[k].derivative and math.pi / 2 or 0)
  end
  return polydde.model {
    states = nodes,
    history = function(t)
      local y = {}
      for i = 1, nodes do
        y[i] = sin(t + i)
      end
      return y
    end,
    delays = delays,
    rhs = function(t, _, z)
      local slope = {}
      for i = 1, nodes do
        local sum = 0
        for k = (i - 1) * links + 1, i * links do
          sum = sum + (z[k] - sin(t + phase[k]))
        end
        slope[i] = cos(t + i) - sum / links
      end
      return slope
    end,
    tspan = { 0, 6 },
  }
end

---@param solution polydde.Solution
---@param t number
---@param tolerance number
local function check(solution, t, tolerance)
  local y = solution(t)
  for i = 1, #y do
    assert.near(sin(t + i), y[i], tolerance)
  end
end

describe("a network", function()
  for _, integrator in ipairs { "bs23", "vern6", "dop853", "radau5" } do
    it("with lags from 0 up is solved by " .. integrator, function()
      local model = network(20, 250, function()
        return math.max(0, 2 * math.random() - 0.01)
      end)
      check(model:solve { integrator = integrator, rtol = 1e-6, atol = 1e-6 }, 6, 2e-5)
    end)
  end

  for _, integrator in ipairs { "vern6", "radau5" } do
    it("with steps longer than its lags is solved by " .. integrator, function()
      local solution = network(20, 210, function()
        return 0.05 * math.random() ^ 3
      end):solve { integrator = integrator, rtol = 1e-7, atol = 1e-7 }
      check(solution, 6, 2e-6)
      assert.is_true(solution.stats.steps < 6 / 0.05)
    end)
  end

  it("with a few distinct lags and other delays between them is solved", function()
    local others = { [7] = { of = 2, lag = 0.7, derivative = true } }
    local solution = network(10, 20, function()
      return math.random(3) / 2
    end, others):solve { rtol = 1e-9 }
    check(solution, 6, 1e-7)
    assert.near(cos(5 - 0.7 + 2), solution:delays(5)[7], 1e-6)
  end)

  it("whose lags span many steps keeps only the past that it needs", function()
    local model = network(4, 30, function()
      return 0.1 + math.random() ^ 4
    end)
    check(model:solve { max_step = 0.004, at = { 6 } }, 6, 1e-7)
  end)

  it("gives the same bits with any number of threads and any output times", function()
    local model = network(200, 200, function()
      return 0.2 + math.random()
    end)
    local function last(options)
      options.tspan = { 0, 2 }
      return model:solve(options)(2)
    end
    local expected = last {}
    assert.near(sin(3), expected[1], 1e-5)
    assert.same(expected, last { threads = 2 })
    assert.same(expected, last { threads = 5, at = 7, keep_delays = true })
  end)

  ---The second state sums the first one's past, which is `height(t)` before the start and 1 after.
  ---@param lags number[]
  ---@param height fun(t: number): number
  ---@return polydde.Model
  local function summing(lags, height)
    local delays = {}
    for k, lag in ipairs(lags) do
      delays[k] = { of = 1, lag = lag }
    end
    return polydde.model {
      states = 2,
      history = function(t)
        return height(t), 0
      end,
      initial = { 1, 0 },
      delays = delays,
      rhs = function(_, _, z)
        local sum = 0
        for k = 1, #z do
          sum = sum + z[k]
        end
        return 0, sum / #z
      end,
      tspan = { 0, 3 },
    }
  end

  local lags = {}
  for k = 1, 50 do
    lags[k] = 1 + k / 50
  end
  local mean_lag = 1.51

  it("reads each side of a jump where it returns", function()
    local model = summing(lags, function()
      return 0
    end)
    assert.near(3 - mean_lag, model:solve()(3)[2], 1e-12)
  end)

  it("reads a history that polynomials do not fit", function()
    local solution = summing(lags, function(t)
      return math.sqrt(-t) + (t > -0.51 and t < -0.509 and 1000 or 0)
    end):solve { rtol = 1e-8 }
    local expected = 3 - mean_lag + 1
    for _, lag in ipairs(lags) do
      expected = expected + lag ^ 1.5 / 1.5 / #lags
    end
    assert.near(expected, solution(3)[2], 1e-5)
  end)
end)
