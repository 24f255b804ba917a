-- Kernels with their Laplace transforms, and models whose exact solutions follow from those.
local polydde = require "polydde"
local kernel = polydde.kernel

local support = {}

--- The trapezoidal rule on [-6, 6], for integrands that die away double exponentially.
local function trapezoid(f)
  local sum = 0
  for i = -1536, 1536 do
    sum = sum + f(i / 256)
  end
  return sum / 256
end

--- The integral of a function that is smooth inside [a, b], by the tanh-sinh rule.
function support.integral(f, a, b)
  return trapezoid(function(u)
    local e = math.exp(math.pi * (math.exp(u) - math.exp(-u)) / 2)
    local x = e / (1 + e)
    return math.abs(u) < 4
        and f(a + (b - a) * x) * (b - a) * math.pi * (math.exp(u) + math.exp(-u)) / 2 * x / (1 + e)
      or 0
  end)
end

--- The transform of a density that is smooth between the given lags, scaled to mass 1.
function support.transform_of(pdf, lags)
  local function weighted(s)
    local sum = 0
    for i = 2, #lags do
      sum = sum
        + support.integral(function(tau)
          return pdf(tau) * math.exp(-s * tau)
        end, lags[i - 1], lags[i])
    end
    return sum
  end
  return function(s)
    return weighted(s) / weighted(0)
  end
end

--- By Kummer's series, in the form that has no cancellation.
function support.beta(min, max, p, q)
  return kernel.beta { min = min, max = max, p = p, q = q },
    function(s)
      local term, sum = 1, 1
      for n = 0, 200 do
        term = term
          * ((s > 0 and q or p) + 1 + n)
          / (p + q + 2 + n)
          * math.abs(s)
          * (max - min)
          / (n + 1)
        sum = sum + term
      end
      return math.exp(-s * (s > 0 and max or min)) * sum
    end
end

function support.gamma(shape, scale, shift)
  return kernel.gamma { shape = shape, scale = scale, shift = shift },
    function(s)
      return math.exp(-s * (shift or 0)) * (1 + s * scale) ^ -shape
    end
end

function support.lognormal(mu, sigma)
  return kernel.lognormal { mu = mu, sigma = sigma },
    function(s)
      return trapezoid(function(u)
        return math.exp(-2 * u * u - s * math.exp(mu + 2 * sigma * u))
      end) * math.sqrt(2 / math.pi)
    end
end

--- For a distribution given by its quantile function.
local function transform_by_quantile(lag_with_tail)
  return function(s)
    return support.integral(function(tail)
      return math.exp(-s * lag_with_tail(tail))
    end, 0, 1)
  end
end

function support.weibull(shape, scale)
  return kernel.weibull { shape = shape, scale = scale },
    transform_by_quantile(function(tail)
      return scale * math.abs(math.log(tail)) ^ (1 / shape)
    end)
end

function support.pareto(min, shape)
  return kernel.pareto { min = min, shape = shape },
    transform_by_quantile(function(tail)
      return min * tail ^ (-1 / shape)
    end)
end

function support.histogram(edges, counts)
  return kernel.histogram { edges = edges, counts = counts },
    function(s)
      local sum, total = 0, 0
      for i, count in ipairs(counts) do
        local a, b = edges[i], edges[i + 1]
        sum = sum + count * (math.exp(-s * a) - math.exp(-s * b)) / (s * (b - a))
        total = total + count
      end
      return sum / total
    end
end

--- The greatest relative error in solving y' = rate z / transform(rate), whose solution is
--- size * exp(rate t), until that has grown or shrunk by exp(4).
function support.exponential_error(options, rate, k, transform)
  options = options or {}
  local size, start = options.size or 1, options.start or 0
  local gain = rate / transform(rate)
  local finish = start + 4 / math.abs(rate)
  local function exact(t)
    return size * math.exp(rate * (t - start))
  end
  local solution = polydde
    .model({
      states = 1,
      history = exact,
      delays = { { of = 1, kernel = k } },
      rhs = function(_, _, z)
        return gain * z[1]
      end,
      tspan = { start, finish },
    })
    :solve {
      rtol = options.rtol or 1e-10,
      atol = 1e-14 * size,
      method = options.method,
      nodes = options.nodes,
      integrator = options.integrator,
    }
  local worst = 0
  for i = 1, 8 do
    local t = math.min(finish, start + (finish - start) * i / 8)
    local relative = math.abs(solution(t)[1] / exact(t) - 1)
    worst = math.max(worst, relative == relative and relative or math.huge)
  end
  return worst, solution
end

--- A model whose one state accumulates z, the kernel's average of a given function of time.
function support.averaging(k, signal, finish)
  return polydde.model {
    states = 1,
    history = { 0 },
    delays = { { of = signal, kernel = k } },
    rhs = function(_, _, z)
      return z[1]
    end,
    tspan = { 0, finish },
  }
end

--- The SIR model with waning immunity; the kernel is beta on [a, b] unless one is given.
function support.sir(a, b, k)
  return polydde.model {
    states = { "S", "I", "R" },
    history = { S = 0.99, I = 0.01, R = 0 },
    delays = { waned = { of = "I", kernel = k or kernel.beta { min = a, max = b, p = 2, q = 2 } } },
    rhs = function(_, y, z)
      local infection = 0.1 * y.S * y.I
      return 0.05 * z.waned - infection, infection - 0.05 * y.I, 0.05 * (y.I - z.waned)
    end,
    tspan = { 0, 1000 },
  }
end

return support
