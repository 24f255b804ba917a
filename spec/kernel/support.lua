-- Assertions and closed forms that the kernels' specs share.
local assert = require "luassert"
local polydde = require "polydde"

local support = {}

--- Asserts a relative error, which fails for NaN too.
function support.close(expected, actual, tolerance, what)
  local holds = expected == actual or math.abs(actual / expected - 1) <= tolerance
  assert(holds, ("%s: expected %.17g, got %.17g"):format(what or "value", expected, actual))
end

--- log Gamma(x), from Stirling's series at x + 30.
function support.log_gamma(x)
  local product = 1.0
  for k = 0, 29 do
    product = product * (x + k)
  end
  x = x + 30
  local series = 1 / (12 * x) - 1 / (360 * x ^ 3) + 1 / (1260 * x ^ 5) - 1 / (1680 * x ^ 7)
  return (x - 0.5) * math.log(x) - x + math.log(2 * math.pi) / 2 + series - math.log(product)
end

--- The moment of order n of x^p (1 - x)^q on [0, 1], scaled to mass 1.
function support.beta_moment(p, q, n)
  local moment = 1
  for k = 0, n - 1 do
    moment = moment * (p + 1 + k) / (p + q + 2 + k)
  end
  return moment
end

--- The integral of x^(a - 1) exp(-x) over [0, cut], by its series of positive terms.
function support.lower_gamma(a, cut)
  local term, sum = 1 / a, 0
  for k = 1, 500 do
    sum, term = sum + term, term * cut / (a + k)
  end
  return sum * cut ^ a * math.exp(-cut)
end

--- A user's density, from an expression in x and the names in `math`.
function support.density(min, max, formula, normalize)
  local pdf = assert(load("local x = ... return " .. formula, "=pdf", "t", math))
  return polydde.kernel.density { min = min, max = max, pdf = pdf, normalize = normalize }
end

--- A random number whose logarithm is uniform.
function support.between(low, high)
  return low * (high / low) ^ math.random()
end

return support
