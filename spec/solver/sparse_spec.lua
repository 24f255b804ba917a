-- Large stiff models. Each is forced to follow u_i = level + wave_i cos(t), where the wave is an
-- eigenvector of the diffusion, so the solution is known in closed form.
local polydde = require "polydde"

local pi, sin, cos = math.pi, math.sin, math.cos
local FINISH = 6

local function line(n, wraps)
  local shape = { wave = {}, neighbours = {} }
  local angle = (wraps and 2 or 1) * pi / n
  for i = 1, n do
    shape.wave[i] = cos((i - 0.5) * angle)
    shape.neighbours[i] = wraps and { (i - 2) % n + 1, i % n + 1 }
      or { math.max(i - 1, 1), math.min(i + 1, n) }
  end
  shape.rate = 2 - 2 * cos(angle)
  return shape
end

local function grid(n)
  local side, shape = line(n), { wave = {}, neighbours = {} }
  for i = 1, n do
    for j = 1, n do
      local across, along, row = side.neighbours[i], side.neighbours[j], (i - 1) * n
      shape.wave[row + j] = side.wave[i] * side.wave[j]
      shape.neighbours[row + j] =
        { (across[1] - 1) * n + j, (across[2] - 1) * n + j, row + along[1], row + along[2] }
    end
  end
  shape.rate = 2 * side.rate
  return shape
end

---`delayed(t)` is what the delay makes of cos(t).
local function diffusion(shape, delay, delayed)
  local wave, neighbours, spread = shape.wave, shape.neighbours, 10 / shape.rate
  return {
    states = #wave,
    history = function(t)
      local u = {}
      for i = 1, #wave do
        u[i] = 2 + wave[i] * cos(t)
      end
      return u
    end,
    delays = { past = delay },
    rhs = function(t, y, z)
      local slope, now, turn, before = {}, cos(t), sin(t), delayed(t)
      for i = 1, #wave do
        local curvature = 0
        for _, j in ipairs(neighbours[i]) do
          curvature = curvature + (y[j] - y[i])
        end
        local forcing = wave[i] * (10 * now - turn) + (2 + wave[i] * now) * (2 + wave[i] * before)
        slope[i] = spread * curvature - y[i] * z.past[i] + forcing
      end
      return slope
    end,
    tspan = { 0, FINISH },
  }
end

local function lagged(lag)
  return { lag = lag }, function(t)
    return cos(t - lag)
  end
end

local function assert_solves(shape, definition, options)
  local solution = polydde.model(definition):solve(options)
  local rtol = options and options.rtol or 1e-6
  for _, t in ipairs { 0.37, 2.9, FINISH } do
    local state = solution(t)
    for i, wave in ipairs(shape.wave) do
      local gap = math.abs(state[i] - (2 + wave * cos(t)))
      assert(gap < 20 * rtol, ("cell %d is off by %g at t = %g"):format(i, gap, t))
    end
  end
  local stats = solution.stats
  assert(stats.stiff_steps > 0 and stats.steps < 200, stats.steps .. " steps")
  return stats
end

describe("a large stiff model", function()
  local shapes = { line = line(500), ring = line(500, true), grid = grid(22) }
  for name, shape in pairs(shapes) do
    for _, compile in ipairs { true, false } do
      it(("on a %s is solved sparsely, with compile = %s"):format(name, compile), function()
        local stats = assert_solves(shape, diffusion(shape, lagged(1)), { compile = compile })
        assert.is_true(stats.evaluations < 2500) -- Five dense Jacobians would take more.
      end)
    end
  end

  it("may have more states than a dense matrix allows", function()
    local shape = line(6000)
    assert_solves(shape, diffusion(shape, lagged(1)))
  end)

  it("takes few steps at a tight tolerance", function()
    local shape = line(200)
    assert_solves(shape, diffusion(shape, lagged(1)), { rtol = 1e-9, integrator = "radau5" })
  end)

  it("stays sparse with a chain in every cell", function()
    local shape = line(1500) -- With the chains, too many for a dense matrix.
    local delay = { kernel = polydde.kernel.gamma { shape = 3, mean = 1.5 } }
    assert_solves(
      shape,
      diffusion(shape, delay, function(t)
        return cos(t - 3 * math.atan(0.5)) / 1.25 ^ 1.5
      end)
    )
  end)

  it("stays sparse when the stiffness acts through a short lag", function()
    local shape, lag = line(400), 1e-4
    local definition = diffusion(shape, lagged(lag))
    local rhs = definition.rhs
    definition.rhs = function(t, y, z)
      local slope, before = rhs(t, y, z), cos(t - lag)
      for i, wave in ipairs(shape.wave) do
        slope[i] = slope[i] - (z.past[i] - 2 - wave * before) / lag
      end
      return slope
    end
    assert_solves(shape, definition)
  end)

  it("notices a stiff coupling that appears late", function()
    local shape = line(100)
    local definition = diffusion(shape, lagged(1))
    local rhs = definition.rhs
    definition.jumps = { 2 }
    definition.rhs = function(t, y, z)
      local slope = rhs(t, y, z)
      for i = 1, t > 2 and 100 or 0 do -- The wave is odd about the middle.
        slope[i] = slope[i] - 1e6 * (y[i] + y[101 - i] - 4)
      end
      return slope
    end
    assert_solves(shape, definition, { compile = false })
    assert_solves(shape, definition)
  end)

  it("is refused by radau5 if it is both large and dense", function()
    local n = 6000
    local model = polydde.model {
      states = n,
      history = line(n).wave,
      rhs = function(_, y)
        local slope, sum = {}, 0
        for i = 1, n do
          sum = sum + y[i]
        end
        for i = 1, n do
          slope[i] = 1 - sum - y[i]
        end
        return slope
      end,
      tspan = { 0, 0.3 },
    }
    assert.error_matches(function()
      model:solve { integrator = "radau5" }
    end, "too many states depend on each other")
    local solution = model:solve { at = { 0.3 } }
    assert.equal(0, solution.stats.stiff_steps)
    assert.near(1 / (n + 1) + cos(pi / 2 / n) * math.exp(-0.3), solution(0.3)[1], 1e-5)
  end)

  it("may be dense", function()
    local shape = line(70)
    local definition = diffusion(shape, lagged(1))
    local rhs = definition.rhs
    definition.rhs = function(t, y, z)
      local slope, excess = rhs(t, y, z), 0
      for i = 1, 70 do
        excess = excess + y[i] - 2
      end
      for i = 1, 70 do
        slope[i] = slope[i] - 1e3 * excess
      end
      return slope
    end
    assert_solves(shape, definition)
  end)
end)

describe("auto goes stiff", function()
  local function solve(definition)
    definition.tspan = { 0, 100 }
    local solution = polydde.model(definition):solve {}
    assert.is_true(solution.stats.steps < 1500)
    return solution(100).x
  end

  local delays = {
    lag = { lag = 0.01 },
    window = { kernel = polydde.kernel.uniform { min = 0.009, max = 0.011 } },
  }
  for name, delay in pairs(delays) do
    it("where a stiff term acts through a " .. name, function()
      delay.of = "x"
      local gain = name == "lag" and 1 or sin(0.001) / 0.001
      local x = solve {
        states = { "x" },
        history = cos,
        delays = { past = delay },
        rhs = function(t, _, z)
          return -100 * (z.past - gain * cos(t - 0.01)) - sin(t)
        end,
      }
      assert.near(cos(100), x, 1e-5)
    end)
  end

  it("for a fast, weakly damped oscillation", function()
    local x = solve {
      states = { "x", "v" },
      history = { x = 1, v = 0 },
      rhs = function(t, y)
        return y.v, -1e12 * (y.x - cos(t)) - 2e5 * (y.v + sin(t)) - cos(t)
      end,
    }
    assert.near(cos(100), x, 1e-5)
  end)
end)
