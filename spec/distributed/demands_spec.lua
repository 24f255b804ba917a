-- The default method beside the rest of the solver: stiffness, other delays, fitting, long runs.
local polydde = require "polydde"
local support = require "spec.distributed.support"
local kernel = polydde.kernel

describe("a stiff term that acts through a kernel at lag 0", function()
  local KERNELS = {
    uniform = { support.beta(0, 2, 0, 0) },
    ["narrow triangle"] = { support.beta(0, 1e-4, 0, 1) },
    ["singular gamma"] = { support.gamma(0.5, 1) },
    exponential = { support.gamma(1, 1) },
  }
  for name, case in pairs(KERNELS) do
    it("takes long steps under a " .. name .. " kernel", function()
      local gain = 1 + case[2](0.25)
      local function exact(t)
        return math.exp(t / 4)
      end
      local solution = polydde
        .model({
          states = 1,
          history = exact,
          delays = { { of = 1, kernel = case[1] } },
          rhs = function(t, y, z)
            return exact(t) / 4 - 1e6 * (y[1] + z[1] - gain * exact(t))
          end,
          tspan = { 0, 10 },
        })
        :solve { max_steps = 300 }
      for t = 0.5, 10, 0.5 do
        assert.near(1, solution(t)[1] / exact(t), 5e-6)
      end
    end)
  end
end)

describe("a kernel beside a moving lag, a neutral term and an event", function()
  for _, method in ipairs { "auto", "equivalent", "quadrature" } do
    for _, integrator in ipairs { "auto", "radau5" } do
      it(("is solved by %s with %s"):format(method, integrator), function()
        local k, transform = support.beta(0, 2, 1, 1)
        local gain = 1 / transform(1)
        local solution = polydde
          .model({
            states = 1,
            history = math.exp,
            delays = {
              { of = 1, kernel = k },
              {
                of = 1,
                lag = function(_, y)
                  return 1 / y[1]
                end,
              },
              { of = 1, lag = 1, derivative = true },
            },
            -- Each term is exp(t) when y is.
            rhs = function(t, _, z)
              return 0.5 * gain * z[1]
                + 0.3 * z[2] * math.exp(math.exp(-t))
                + 0.2 * z[3] * math.exp(1)
            end,
            events = {
              {
                when = function(_, _, z)
                  return gain * z[1] - 10
                end,
                stop = true,
              },
            },
            tspan = { 0, 5 },
          })
          :solve { method = method, integrator = integrator, rtol = 1e-8 }
        assert.near(math.log(10), solution.events[1].t, 1e-7)
      end)
    end
  end
end)

describe("the answer", function()
  local FAMILIES = {
    ["a gamma's shape, through a whole number"] = function(x)
      return kernel.gamma { shape = 3 * x, mean = 90 }
    end,
    ["a singular gamma's scale"] = function(x)
      return kernel.gamma { shape = 0.5, scale = 180 * x }
    end,
    ["a lognormal's sigma"] = function(x)
      return kernel.lognormal { mu = 4.4, sigma = 0.5 * x }
    end,
  }
  for name, family in pairs(FAMILIES) do
    it("is smooth in " .. name, function()
      local S = {}
      for i = -10, 10 do
        table.insert(S, support.sir(nil, nil, family(1 + i * 1e-3)):solve()(300).S)
      end
      assert.is_true(math.abs(S[#S] - S[1]) > 1e-5)
      for i = 3, #S - 2 do
        local fourth_difference = S[i - 2] - 4 * S[i - 1] + 6 * S[i] - 4 * S[i + 1] + S[i + 2]
        assert.near(0, fourth_difference / 6, 1e-7)
      end
    end)
  end
end)

describe("many windows", function()
  it("share the samples of their signal", function()
    local function calls_of_signal(delay_count, bins)
      local calls, delays, edges, counts = 0, {}, { 1 }, {}
      local function signal(t)
        calls = calls + 1
        return t * t
      end
      for i = 1, bins do
        edges[i + 1], counts[i] = 1 + i / bins, 1 + i % 2
      end
      for i = 1, delay_count do
        delays[i] = { of = signal, kernel = kernel.histogram { edges = edges, counts = counts } }
      end
      polydde
        .model({
          states = 1,
          history = { 0 },
          delays = delays,
          rhs = function(_, _, z)
            return z[1]
          end,
          tspan = { 0, 0.9 },
        })
        :solve { max_step = 0.001 }
      return calls
    end
    assert.is_true(calls_of_signal(10, 20) < 1.2 * calls_of_signal(1, 1))
  end)

  it("are exact for a histogram of two thousand bins", function()
    local edges, counts = { 0 }, {}
    for i = 1, 2000 do
      edges[i + 1], counts[i] = i / 1000, i * i % 7
    end
    local relative = support.exponential_error({ rtol = 1e-8 }, 2, support.histogram(edges, counts))
    assert.near(0, relative, 1e-7)
  end)
end)

describe("steps far longer than the kernel", function()
  it("keep the conserved quantity that fixes the equilibrium", function()
    -- With a mean lag of 90, R - 0.05 * 90 I keeps its first value, and S settles at 0.5.
    for _, k in ipairs {
      kernel.beta { min = 30, max = 150, p = 2, q = 2 },
      kernel.gamma { shape = 2.5, mean = 90 },
    } do
      local solution = support.sir(nil, nil, k):solve { tspan = { 0, 1e8 }, max_steps = 500 }
      assert.near(0.545 / 5.5, solution(1e8).I, 3e-7)
    end
  end)
end)
