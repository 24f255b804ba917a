-- Many delays with one kernel are read together.
local polydde = require "polydde"
local support = require "spec.distributed.support"

local CELLS = 20

local function rate(i)
  return (i - 4.5) / CELLS
end

local function size(i)
  return 10.0 ^ -i
end

--- Cell i is size(i) exp(rate(i) t). Each gets a kernel object of its own.
local function cells(make, delay_of)
  local _, transform = make()
  local delays, gains, calls = {}, {}, { history = 0 }
  for i = 1, CELLS do
    delays[i] = delay_of(i)
    delays[i].kernel = make()
    gains[i] = (delays[i].derivative and 0.5 or 0.5 * rate(i)) / transform(rate(i))
  end
  local model = polydde.model {
    states = CELLS,
    history = function(t)
      calls.history = calls.history + 1
      local y = {}
      for i = 1, CELLS do
        y[i] = size(i) * math.exp(rate(i) * t)
      end
      return y
    end,
    delays = delays,
    rhs = function(_, y, z)
      local slope = {}
      for i = 1, CELLS do
        slope[i] = gains[i] * z[i] + 0.5 * rate(i) * y[i]
      end
      return slope
    end,
    tspan = { 0, 12 },
  }
  return model, transform, calls
end

local KERNELS = {
  gamma = function()
    return support.gamma(2.5, 0.3)
  end,
  ["singular gamma"] = function()
    return support.gamma(0.5, 0.3)
  end,
  Erlang = function()
    return support.gamma(3, 0.3)
  end,
  histogram = function()
    return support.histogram({ 0.5, 1, 2 }, { 1, 3 })
  end,
}

local KINDS = {
  states = function(i)
    return { of = i }
  end,
  slopes = function(i)
    return { of = i, derivative = true }
  end,
  functions = function(i)
    return {
      of = function(_, y)
        return y[i]
      end,
    }
  end,
}

describe("one kernel in every cell", function()
  for name, make in pairs(KERNELS) do
    for kind, delay_of in pairs(KINDS) do
      it(("gives each its own solution: %s over %s"):format(name, kind), function()
        local model, transform, calls = cells(make, delay_of)
        local solution = model:solve { rtol = 1e-9, atol = 1e-40 }
        for i = 1, CELLS do
          assert.near(1, solution(12)[i] / (size(i) * math.exp(12 * rate(i))), 1e-7)
          local z = size(i) * math.exp(5 * rate(i)) * transform(rate(i))
          assert.near(kind == "slopes" and rate(i) or 1, solution:delays(5)[i] / z, 1e-7)
        end
        assert.is_true(calls.history < 3000) -- One cell alone needs several hundred.
      end)
    end
  end
end)
