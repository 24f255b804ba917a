-- Seeded random algebraic, renewal, fractional and Basset-like models with exact solutions.
-- Each kind is drawn in its own units, and gives a span, a model in s and its solution.
local polydde = require "polydde"
local special = require "spec.equations.special"
local support = require "spec.distributed.support"

local exp, sin, cos = math.exp, math.sin, math.cos

local function between(a, b)
  return a + (b - a) * math.random()
end

local function decades(a, b)
  return exp(between(math.log(a), math.log(b)))
end

local function pick(list)
  return list[math.random(#list)]
end

--- A kernel and its Laplace transform. Most start at lag 0, and many are singular there.
local function any_kernel()
  local least = pick { 0, 0, between(0.1, 1) }
  local family = math.random(6)
  if family <= 2 then
    local shape = pick { between(0.2, 1), between(1, 8), math.random(4) }
    return support.gamma(shape, decades(0.1, 2) / shape, least)
  elseif family == 3 then
    local p, q = pick { 0, 2, between(-0.7, 3) }, pick { 0, 1, between(-0.5, 3) }
    return support.beta(least, least + between(0.3, 3), p, q)
  elseif family == 4 then
    return support.lognormal(between(-1, 1), between(0.2, 1))
  elseif family == 5 then
    return support.weibull(decades(0.5, 4), decades(0.3, 2))
  end
  return support.histogram({ least, least + 0.5, least + between(1, 3) }, { math.random(5), 2 })
end

--- 1 + a exp(r s) + b exp(2 r s), and a function that gives it under any filter of exponentials.
local function exponentials(span)
  local a, b, r = between(-1, 1), between(0.1, 0.3), between(0.3, 1.5) / span
  local function filtered(gain, constant)
    local first, second = a * gain(r), b * gain(2 * r)
    return function(s)
      return constant + first * exp(r * s) + second * exp(2 * r * s)
    end
  end
  return filtered(function()
    return 1
  end, 1), filtered
end

--- Increasing, and 0 only where the two agree.
local function misfit(got, want)
  return got - want + 0.3 * (sin(got) - sin(want))
end

local KINDS = {}

--- A nonlinear constraint that reads its own past at a lag, behind a dense singular mass matrix
--- or declared as algebraic.
function KINDS.algebraic()
  local w, lag, weight = between(0.5, 3), decades(0.2, 3), between(-0.4, 0.4)
  local rate, mixed = pick { 1, decades(1, 1e5) }, math.random() < 0.5
  local function exact(s)
    return { sin(w * s), 1 + cos(s) }
  end
  return decades(3, 20),
    {
      states = 2,
      algebraic = not mixed and { "y2" } or nil,
      mass = mixed and { { 1, 0 }, { 2, 0 } } or nil,
      history = exact,
      initial = { [2] = between(0, 3) }, -- Only a guess.
      delays = { { of = 2, lag = lag } },
      rhs = function(s, y, z)
        local want = exact(s)
        local slope = w * cos(w * s) - rate * misfit(y[1], want[1]) + 0.3 * (y[2] - want[2])
        local residual = weight * (z[1] - exact(s - lag)[2])
          - misfit(y[2], want[2])
          + 0.3 * (y[1] - want[1])
        return slope, residual + (mixed and 2 * slope or 0)
      end,
    },
    exact
end

--- A nonlinear renewal equation that continues a smooth history.
function KINDS.renewal()
  local span, weight = decades(3, 30), between(-1.5, 0.5)
  local k, transform = any_kernel()
  local x, filtered = exponentials(span)
  local average = filtered(transform, 1)
  weight = math.max(weight, -0.5 / math.max(transform(1), 0.5))
  return span,
    {
      states = 1,
      algebraic = { "y1" },
      history = x,
      delays = {
        {
          of = pick {
            1,
            1,
            function(_, y)
              return y[1]
            end,
          },
          kernel = k,
        },
      },
      rhs = function(s, y, z)
        return 0.5 * weight * misfit(z[1], average(s)) - misfit(y[1], x(s))
      end,
    },
    function(s)
      return { x(s) }
    end
end

--- x = 1 + R z after a history of 0. Generation n adds R^n times the mass of a gamma distribution.
function KINDS.renewal_from_rest()
  local shape, shift = pick { between(0.2, 1), between(1, 6), 1, 3 }, pick { 0, 0, between(0.3, 2) }
  local R, rate = between(0.3, 1.1), shape
  local k = polydde.kernel.gamma { shape = shape, rate = rate, shift = shift }
  return decades(2, 12),
    {
      states = 1,
      algebraic = { "y1" },
      history = { 0 },
      delays = { { of = 1, kernel = k } },
      rhs = function(_, y, z)
        return 1 + R * z[1] - y[1]
      end,
    },
    function(s)
      local sum, n = 1, 0
      repeat
        n = n + 1
        local term = R ^ n * special.gamma_mass(n * shape, rate * (s - n * shift))
        sum = sum + term
      until term < 1e-17 * sum
      return { sum }
    end
end

--- Coupled states of different orders, each 1 + a s^order + b s^2, with a uniform kernel.
function KINDS.fractional()
  local n, span = math.random(3), decades(1, 20)
  local least = pick { 0, between(0.1, 1) }
  local greatest, weight = least + between(0.2, 2), between(-0.4, 0.4)
  local orders, a, b, rates, history = {}, {}, {}, {}, {}
  for i = 1, n do
    orders[i] = i > 1 and math.random() < 0.3 and 1 or between(0.15, 0.99)
    a[i], b[i] = between(-1, 1) / span ^ orders[i], between(-1, 1) / span ^ 2
    rates[i], history[i] = pick { between(1, 2), decades(1, 1e4) }, 1
  end
  local function x(i, s)
    return 1 + a[i] * s ^ orders[i] + b[i] * s * s
  end
  local function area(s)
    local after = math.max(s, 0)
    return s + a[1] * after ^ (orders[1] + 1) / (orders[1] + 1) + b[1] * after ^ 3 / 3
  end
  return span,
    {
      states = n,
      order = orders,
      history = history,
      delays = { { of = 1, kernel = polydde.kernel.uniform { min = least, max = greatest } } },
      rhs = function(s, y, z)
        local out = {}
        for i = 1, n do
          local j = i % n + 1
          out[i] = a[i] * special.caputo_of_power(orders[i], orders[i], 1)
            + b[i] * special.caputo_of_power(orders[i], 2, s)
            - rates[i] * misfit(y[i], x(i, s))
            + 0.2 * (y[j] - x(j, s))
        end
        out[n] = out[n]
          + weight * (z[1] - (area(s - least) - area(s - greatest)) / (greatest - least))
        return out
      end,
    },
    function(s)
      local y = {}
      for i = 1, n do
        y[i] = x(i, s)
      end
      return y
    end
end

--- Fractional relaxation with doses, each of which adds a Mittag-Leffler function.
function KINDS.fractional_doses()
  local order, span, times = between(0.2, 0.95), decades(1, 1e3), { 0 }
  for i = 2, math.random(4) do
    times[i] = between(0.05, 0.95) * span
  end
  local function dose(_, y)
    y[1] = y[1] + 1
  end
  return span,
    {
      states = 1,
      order = { order },
      history = { 1 },
      events = times[2] and { { at = { table.unpack(times, 2) }, apply = dose } },
      rhs = function(_, y)
        return -y[1]
      end,
    },
    function(s)
      local sum = 0
      for _, at in ipairs(times) do
        sum = sum + (s >= at and special.relaxation(order, s - at) or 0)
      end
      return { sum }
    end
end

--- Any kernel over the slope of a smooth solution.
function KINDS.derivative()
  local span, weight = decades(3, 30), between(-0.5, 0.5)
  local k, transform = any_kernel()
  local x, filtered = exponentials(span)
  local slope = filtered(function(r)
    return r
  end, 0)
  local average = filtered(function(r)
    return r * transform(r)
  end, 0)
  return span,
    {
      states = 1,
      history = x,
      delays = { { of = 1, derivative = true, kernel = k } },
      rhs = function(s, y, z)
        return slope(s) - misfit(y[1], x(s)) + weight * misfit(z[1], average(s))
      end,
    },
    function(s)
      return { x(s) }
    end
end

--- Basset's equation with any order and drag, forced to follow s + c s^power from rest.
function KINDS.basset()
  local order, drag, span = between(0.1, 0.8), decades(0.1, 300), decades(1, 100)
  local power = between(1.2, 3)
  local c, factor = between(-1, 1) * span ^ (1 - power), exp(-special.log_gamma(1 - order))
  local function x(s)
    return s + c * s ^ power
  end
  local function abel(tau)
    return factor * tau ^ -order
  end
  local k = polydde.kernel.density { min = 0, max = span, normalize = false, pdf = abel }
  return span,
    {
      states = 1,
      history = { 0 },
      delays = { { of = 1, derivative = true, kernel = k } },
      rhs = function(s, y, z)
        local want = special.caputo_of_power(order, 1, s)
          + c * special.caputo_of_power(order, power, s)
        return 1 + c * power * s ^ (power - 1) - (y[1] - x(s)) - drag * (z[1] - want)
      end,
    },
    function(s)
      return { x(s) }
    end
end

--- The same model, started at another time.
local function shift(definition, start, span)
  local rhs, history = definition.rhs, definition.history
  definition.tspan = { start, start + span }
  function definition.rhs(t, y, z)
    return rhs(t - start, y, z)
  end
  if type(history) == "function" then
    function definition.history(t)
      return history(t - start)
    end
  end
  for _, event in ipairs(definition.events or {}) do
    for i, at in ipairs(event.at) do
      event.at[i] = start + at
    end
  end
end

local MOST_STEPS = 20000

--- Solves one model. Gives its greatest error, over rtol times the state's size, and the solution.
local function trial(kind, seed)
  math.randomseed(seed)
  local span, definition, exact = KINDS[kind]()
  local start, rtol = pick { 0, 0, between(-10, 300) }, 10.0 ^ -math.random(3, 10)
  shift(definition, start, span)
  local solution = polydde.model(definition):solve { rtol = rtol, max_steps = MOST_STEPS }
  local errors, sizes, worst = {}, {}, 0
  for j = 1, 12 do
    local t = start + span * (j <= 3 and 0.03 ^ j or between(0, 1))
    for i, want in ipairs(exact(t - start)) do
      errors[i] = math.max(math.abs(solution(t)[i] - want), errors[i] or 0)
      sizes[i] = math.max(math.abs(want), sizes[i] or 0)
    end
  end
  for i, size in ipairs(sizes) do
    worst = math.max(errors[i] / (rtol * size), worst)
  end
  return worst, solution, { rtol = rtol, start = start, definition = definition }
end

return { KINDS = KINDS, trial = trial }
