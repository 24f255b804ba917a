-- Quadrature rules, a linear solver, the gamma function and the inverse Laplace transform.
local numerics = {}

---@param n integer
---@param x number
---@return number p_n, number p_before Legendre's polynomials of degree n and n - 1
local function legendre(n, x)
  local p, before = 1, 0
  for k = 1, n do
    p, before = ((2 * k - 1) * x * p - (k - 1) * before) / k, p
  end
  return p, before
end

---The zeros of f in (-1, 1), mapped to (0, 1). They must lie more than 0.002 apart.
---@param f fun(x: number): number
---@return number[]
local function zeros(f)
  local found = {}
  for i = -499, 498 do
    local a, b = i / 500, (i + 1) / 500
    if (f(a) < 0) ~= (f(b) < 0) then
      for _ = 1, 60 do
        local middle = (a + b) / 2
        if (f(a) < 0) == (f(middle) < 0) then
          a = middle
        else
          b = middle
        end
      end
      found[#found + 1] = (a + 1) / 2
    end
  end
  return found
end

---@param n integer
---@return number[] nodes, number[] weights Gauss's rule on (0, 1)
function numerics.gauss(n)
  local nodes, weights = zeros(function(x)
    return (legendre(n, x))
  end), {}
  for i, node in ipairs(nodes) do
    local _, before = legendre(n, 2 * node - 1)
    weights[i] = 4 * node * (1 - node) / (n * before) ^ 2
  end
  return nodes, weights
end

---@param n integer
---@return number[] nodes Radau's points on (0, 1]
function numerics.radau(n)
  local nodes = zeros(function(x)
    local p, before = legendre(n, x)
    return p - before
  end)
  nodes[n] = 1
  return nodes
end

---Factors a in place, by Gaussian elimination with row pivoting.
---@param a number[][]
---@return fun(b: number[]): number[] solve
function numerics.factor(a)
  local n, order = #a, {}
  for i = 1, n do
    order[i] = i
  end
  for k = 1, n do
    local pivot = k
    for i = k + 1, n do
      pivot = math.abs(a[i][k]) > math.abs(a[pivot][k]) and i or pivot
    end
    a[k], a[pivot], order[k], order[pivot] = a[pivot], a[k], order[pivot], order[k]
    for i = k + 1, n do
      local row, top = a[i], a[k]
      local ratio = row[k] / top[k]
      row[k] = ratio
      for j = k + 1, ratio == 0 and k or n do
        row[j] = row[j] - ratio * top[j]
      end
    end
  end
  return function(b)
    local x = {}
    for i = 1, n do
      x[i] = b[order[i]]
      for j = 1, i - 1 do
        x[i] = x[i] - a[i][j] * x[j]
      end
    end
    for i = n, 1, -1 do
      for j = i + 1, n do
        x[i] = x[i] - a[i][j] * x[j]
      end
      x[i] = x[i] / a[i][i]
    end
    return x
  end
end

---Stirling's series, after a shift to where its next term is below rounding.
---@param x number positive
---@return number
function numerics.gamma(x)
  if x < 30 then
    return numerics.gamma(x + 1) / x
  end
  local series = 1 / (12 * x) - 1 / (360 * x ^ 3) + 1 / (1260 * x ^ 5) - 1 / (1680 * x ^ 7)
  return math.sqrt(2 * math.pi / x) * x ^ x * math.exp(-x) * math.exp(series)
end

---@class reference.Complex
---@field re number
---@field im number
local Complex = {}

---@param re number|reference.Complex
---@param im? number
---@return reference.Complex
local function complex(re, im)
  return type(re) == "table" and re or setmetatable({ re = re, im = im or 0 }, Complex)
end

function Complex.__add(a, b)
  a, b = complex(a), complex(b)
  return complex(a.re + b.re, a.im + b.im)
end

function Complex.__mul(a, b)
  a, b = complex(a), complex(b)
  return complex(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re)
end

function Complex.__pow(a, power)
  local size, angle = (a.re ^ 2 + a.im ^ 2) ^ (power / 2), power * math.atan(a.im, a.re)
  return complex(size * math.cos(angle), size * math.sin(angle))
end

function Complex.__div(a, b)
  return a * b ^ -1
end

---The inverse Laplace transform, by the trapezoidal rule on Talbot's contour s = r a (cot a + i).
---The transform's singularities must lie on the negative real axis.
---@param transform fun(s: reference.Complex): reference.Complex
---@param t number positive
---@return number
function numerics.talbot(transform, t)
  local points = 22 -- With more, rounding outweighs the gain.
  local r = 0.4 * points / t
  local sum = math.exp(r * t) * transform(complex(r)).re / 2
  for k = 1, points - 1 do
    local a = k * math.pi / points
    local cot = 1 / math.tan(a)
    local s = complex(r * a * cot, r * a)
    local growth = math.exp(t * s.re) * complex(math.cos(t * s.im), math.sin(t * s.im))
    sum = sum + (growth * transform(s) * complex(1, a + (a * cot - 1) * cot)).re
  end
  return sum * r / points
end

return numerics
