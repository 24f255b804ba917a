-- What a kernel averages may be rough, fast, or reach back without end.
local polydde = require "polydde"
local support = require "spec.distributed.support"
local kernel = polydde.kernel

local TIGHT = { rtol = 1e-10, atol = 1e-13 }

local function failure_of(model, options)
  local ok, failure = pcall(model.solve, model, options)
  assert.is_false(ok)
  return failure
end

--- y' = -z with this history.
local function decay(k, history)
  return polydde.model {
    states = 1,
    history = history,
    delays = { { of = 1, kernel = k } },
    rhs = function(_, _, z)
      return -z[1]
    end,
    tspan = { 0, 1 },
  }
end

describe("the signal under a kernel", function()
  it("may vary far faster than the state", function()
    local solution = support
      .averaging(kernel.uniform { min = 1, max = 2 }, function(t)
        return 1 + math.cos(40 * math.pi * t)
      end, 50)
      :solve(TIGHT)
    assert.near(50, solution(50)[1], 1e-8)
  end)

  it("may jump at times that are not declared", function()
    local solution = support
      .averaging(kernel.uniform { min = 0, max = 2 }, function(t)
        return (t > -0.777 and t < 1.234) and 1 or 0
      end, 5)
      :solve(TIGHT)
    assert.near(0.777 / 2, solution:delays(0)[1], 1e-9)
    assert.near(0.234 / 2, solution:delays(3)[1], 1e-9)
    assert.near(2.011 - 0.777 ^ 2 / 4, solution(5)[1], 1e-7)
  end)

  it("may be in units far below atol", function()
    local solution = support
      .averaging(kernel.uniform { min = 0, max = 2 }, function(t)
        return 1e-20 * math.abs(t + 0.3)
      end, 1)
      :solve(TIGHT)
    assert.near((1.7 ^ 2 + 0.3 ^ 2) / 4, 1e20 * solution:delays(0)[1], 1e-9)
  end)

  it("is not stepped over when a narrow pulse returns", function()
    local narrow = {
      kernel.uniform { min = 500, max = 500.01 },
      kernel.lognormal { mean = 500, sd = 0.05 },
      kernel.gamma { shape = 1, scale = 0.2, shift = 500 },
    }
    for _, k in ipairs(narrow) do
      local solution = polydde
        .model({
          states = { "pulse", "total" },
          history = { pulse = 0, total = 0 },
          delays = { { of = "pulse", kernel = k } },
          rhs = function(t, _, z)
            return -200 * (t - 1) * math.exp(-100 * (t - 1) ^ 2), z[1]
          end,
          tspan = { 0, 1000 },
          jumps = { 0.3, 0.9 },
        })
        :solve { rtol = 1e-9, atol = 1e-12 }
      assert.near(math.sqrt(math.pi) / 10, solution(1000).total, 1e-6)
    end
  end)

  it("keeps the jumps that events make", function()
    local solution = polydde
      .model({
        states = { "level", "total" },
        history = { level = 0, total = 0 },
        delays = { { of = "level", kernel = kernel.beta { min = 1, max = 3, p = 1, q = 1 } } },
        rhs = function(_, _, z)
          return 0, z[1]
        end,
        events = {
          {
            at = { 1, 1.5 },
            apply = function(_, y)
              y.level = 1 - y.level
            end,
          },
        },
        tspan = { 0, 10 },
      })
      :solve(TIGHT)
    assert.near(11 / 32, solution:delays(3)[1], 1e-12)
    assert.near(0.5, solution(10).total, 1e-12)
  end)

  it("gives a Volterra equation when the history is 0", function()
    -- Under the kernel tau^(-1/2), y' = z has the solution sum of (sqrt(pi) t^1.5)^n / (1.5 n)!.
    local pdf = function(tau)
      return tau ^ -0.5
    end
    local solution = polydde
      .model({
        states = 1,
        history = { 0 },
        initial = { 1 },
        delays = {
          { of = 1, kernel = kernel.density { min = 0, max = 2, pdf = pdf, normalize = false } },
        },
        rhs = function(_, _, z)
          return z[1]
        end,
        tspan = { 0, 1 },
      })
      :solve(TIGHT)
    local even, odd, exact = 1, 4 / 3, 0
    for n = 0, 30, 2 do
      exact = exact + even + odd
      local a, b = 1.5 * n, 1.5 * (n + 1)
      even = even * math.pi / ((a + 1) * (a + 2) * (a + 3))
      odd = odd * math.pi / ((b + 1) * (b + 2) * (b + 3))
    end
    assert.near(exact, solution(1)[1], 1e-8)
  end)

  it("is not swamped by a Volterra kernel's mass at later lags", function()
    local function power(tau)
      return 2.5 * tau ^ 1.5
    end
    local function step(t)
      return t > 0 and 1 or 0
    end
    for _, case in ipairs {
      { kernel.density { min = 0, max = 1e6, pdf = power, normalize = false }, 2 ^ 2.5 },
      { kernel.density { min = 0, max = 30, pdf = math.exp, normalize = false }, math.exp(2) - 1 },
      {
        kernel.polynomial { min = 0, max = 1e9, coefficients = { 0, 0, 3 }, normalize = false },
        8,
      },
    } do
      for _, finish in ipairs { 2, 30 } do
        local solution = support.averaging(case[1], step, finish):solve()
        assert.near(case[2], solution:delays(2)[1], 1e-5)
      end
    end
  end)

  it("keeps its digits as it washes out, if atol asks for that", function()
    local solution = support
      .averaging(kernel.weibull { shape = 0.9, scale = 1 }, function(t)
        return t < 0 and 1 or 0
      end, 30)
      :solve { atol = 1e-40 }
    assert.near(1, solution:delays(30)[1] / math.exp(-30 ^ 0.9), 1e-5)
  end)

  it("is shared by the kernels on it without mixing them up", function()
    local first, first_transform = support.gamma(2.5, 0.4)
    local second, second_transform = support.histogram({ 0.5, 1, 2 }, { 1, 3 })
    local a, b = 0.2 / first_transform(0.5), 0.3 / second_transform(0.5)
    local solution = polydde
      .model({
        states = 1,
        history = function(t)
          return math.exp(t / 2)
        end,
        delays = { { of = 1, kernel = first }, { of = 1, kernel = second } },
        rhs = function(_, _, z)
          return a * z[1] + b * z[2]
        end,
        tspan = { 0, 4 },
      })
      :solve(TIGHT)
    assert.near(math.exp(2), solution(4)[1], 1e-8)
    for _, t in ipairs { 4, 0, 2.5, 2.6, 1 } do
      assert.near(math.exp(t / 2) * first_transform(0.5), solution:delays(t)[1], 1e-8)
      assert.near(math.exp(t / 2) * second_transform(0.5), solution:delays(t)[2], 1e-8)
    end
  end)

  local function with_pole(power)
    return decay(kernel.uniform { min = 0, max = 2 }, function(t)
      return math.abs(t + 1.1) ^ -power
    end)
  end

  it("may have a pole that is integrable", function()
    assert.near(math.sqrt(1.1) + math.sqrt(0.9), with_pole(0.5):solve():delays(0)[1], 1e-6)
  end)

  it("is refused when it has one that is not", function()
    assert.equal("diverges", failure_of(with_pole(1)).code)
    assert.equal("diverges", failure_of(with_pole(2)).code)
  end)

  it("is refused when it is noise", function()
    math.randomseed(1)
    local model = support.averaging(kernel.uniform { min = 1, max = 2 }, function()
      return math.random()
    end, 1)
    assert.matches("too rough", tostring(failure_of(model, TIGHT)))
  end)
end)

describe("the unbounded past", function()
  it("may grow, if more slowly than a heavy tail decays", function()
    local solution = decay(kernel.pareto { min = 1, shape = 1.5 }, function(t)
      return -t
    end):solve(TIGHT)
    assert.near(3, solution:delays(0)[1], 1e-8)
  end)

  it("is searched closely where it is recent, however broad the kernel", function()
    local function bump(t)
      return math.exp(-16 * (t + 3) ^ 2)
    end
    local exact = support.integral(function(tau)
      return 0.1 * tau ^ -1.1 * bump(-tau)
    end, 1, 5)
    local solution = decay(kernel.pareto { min = 1, shape = 0.1 }, bump):solve()
    assert.near(exact, solution:delays(0)[1], 1e-7)
  end)

  it("may oscillate for ever under a heavy tail", function()
    local solution = decay(kernel.pareto { min = 1, shape = 1 }, function(t)
      return 2 - math.sin(t)
    end):solve()
    local cosine_integral_of_1 = 0.3374039229009681
    assert.near(2 + math.sin(1) - cosine_integral_of_1, solution:delays(0)[1], 1e-6)
    assert.same({}, solution.warnings)
  end)

  it("is warned of when it neither settles nor can be followed", function()
    local solution = decay(kernel.pareto { min = 1, shape = 0.5 }, function(t)
      return math.sin(t) + math.log(1 - t)
    end):solve()
    assert.matches("misses the tolerance", solution.warnings[1])
  end)

  local function growing(t)
    return math.exp(-t)
  end
  local function linear(t)
    return t
  end
  local DIVERGENT = {
    { "a chain", kernel.exponential { rate = 0.5 }, growing },
    { "a chain of the same rate", kernel.exponential { rate = 1 }, growing },
    { "a gamma", kernel.gamma { shape = 2.5, rate = 0.9 }, growing },
    { "a lognormal", kernel.lognormal { mu = -2, sigma = 0.5 }, growing },
    { "a Pareto", kernel.pareto { min = 1, shape = 0.5 }, linear },
    { "a Pareto that only just has no mean", kernel.pareto { min = 1, shape = 1 }, linear },
  }
  for _, case in ipairs(DIVERGENT) do
    it("is refused when it diverges under " .. case[1], function()
      assert.equal("diverges", failure_of(decay(case[2], case[3])).code)
    end)
  end
end)

describe("a long run", function()
  it("does not drift from the equilibrium", function()
    for _, k in ipairs {
      kernel.gamma { shape = 20.5, mean = 90 },
      kernel.uniform { min = 0, max = 180 },
    } do
      local state = support.sir(nil, nil, k):solve { tspan = { 0, 2e5 }, at = { 2e5 } }(2e5)
      assert.near(0.545 / 5.5, state.I, 2e-6)
    end
  end)

  it("stays right while old arcs are merged under a heavy tail", function()
    -- The tail beyond lag x is x^(-1/2), so a signal that is 1 from time 0 on gives 1 - t^(-1/2).
    local solution = support
      .averaging(kernel.pareto { min = 1, shape = 0.5 }, function(t)
        return t > 0 and 1 + math.cos(2 * math.pi * t) or 0
      end, 401)
      :solve { rtol = 1e-9 }
    local exact = 0
    for s = 0, 399 do
      for i = 0, 99 do -- Simpson's rule over the time at which the signal was given.
        for offset, weight in pairs { [0] = 1, [0.5] = 4, [1] = 1 } do
          local time = s + (i + offset) / 100
          exact = exact
            + weight / 600 * (1 + math.cos(2 * math.pi * time)) * (1 - (401 - time) ^ -0.5)
        end
      end
    end
    assert.near(exact, solution(401)[1], 1e-6)
  end)

  it("gives the same bits whichever times are kept", function()
    local model = support.sir(nil, nil, kernel.pareto { min = 0.5, shape = 0.8 })
    local whole = model:solve { max_step = 0.7 }
    assert.same(whole(1000), model:solve { max_step = 0.7, at = 777 }(1000))
  end)
end)
