local kernel = require("polydde").kernel
local support = require "spec.kernel.support"

local close = support.close

-- The mean, and the density at one lag, by mpmath's `quad` in 40 digits.
-- stylua: ignore
local REFERENCES = {
  -- family, fields, mean, lag, density
  { "exponential", { mean = 2 }, 2.0, 1.75, 0.208431009839254 },
  { "exponential", { mean = 2, shift = 1, max = 3 },
    1.83604658626135, 2.75, 0.329733002554952 },
  { "gamma", { shape = 0.5, scale = 2 }, 1.0, 1.75, 0.125713920312771 },
  { "gamma", { shape = 0.5, scale = 2, shift = 1, max = 3 },
    1.50740820360737, 2.75, 0.149179781678777 },
  { "gamma", { shape = 80.5, rate = 40 }, 2.0125, 1.75, 0.964353566399994 },
  { "gamma", { shape = 80.5, rate = 40, shift = 1, max = 3 },
    2.83129673893583, 2.75, 1.95785732045963 },
  { "lognormal", { mu = 0.5, sigma = 0.75 }, 2.18420081081562, 1.75, 0.302997296096988 },
  { "lognormal", { mu = 0.5, sigma = 0.75, shift = 1, max = 3 },
    2.12980709565474, 2.75, 0.503639857911439 },
  { "weibull", { shape = 0.75, scale = 2 }, 2.381278697518, 1.75, 0.156899559890234 },
  { "weibull", { shape = 0.75, scale = 2, shift = 1, max = 3 },
    1.69067904976041, 2.75, 0.2482114490644 },
  { "weibull", { shape = 3, scale = 2 }, 1.7859590231385, 1.75, 0.587711232948301 },
  { "weibull", { shape = 3, scale = 2, shift = 1, max = 3 },
    2.3909743476243, 2.75, 0.929745480889665 },
  { "pareto", { min = 0.5, shape = 2.5 }, 0.833333333333333, 1.75, 0.0623349835364255 },
  { "pareto", { min = 0.5, shape = 2.5, shift = 1, max = 3 },
    1.75268817204301, 2.75, 0.0643457894569554 },
}

local function assert_alike(expected, actual)
  close(expected:mean(), actual:mean(), 1e-14)
  close(expected:pdf(1.5), actual:pdf(1.5), 1e-13)
  assert.same({ expected:support() }, { actual:support() })
end

local function assert_coefficients(expected, k)
  local actual = k:coefficients()
  assert.equal(#expected, #actual)
  for i = 1, #expected do
    close(expected[i], actual[i], 1e-14, "coefficient " .. i)
  end
end

describe("an unbounded family", function()
  for _, row in ipairs(REFERENCES) do
    local family, fields, mean, lag, density = table.unpack(row)
    it(("%s of mean %.3g has its density, mean and support"):format(family, mean), function()
      local k = kernel[family](fields)
      close(mean, k:mean(), 1e-13)
      close(density, k:pdf(lag), 1e-13)
      local min, max = (fields.shift or 0) + (fields.min or 0), fields.max or math.huge
      assert.same({ min, max }, { k:support() })
      assert.same({ 0, 0, 0 }, { k:pdf(min - 1e-9), k:pdf(max + 1e-9), k:pdf(-math.huge) })
    end)
  end

  it("is the same whichever fields describe it", function()
    local gamma = kernel.gamma { shape = 4, scale = 0.5 }
    assert_alike(gamma, kernel.gamma { shape = 4, rate = 2 })
    assert_alike(gamma, kernel.gamma { shape = 4, mean = 2 })
    assert_alike(gamma, kernel.gamma { mean = 2, sd = 1 })
    assert_alike(gamma, kernel.gamma { mean = 2, sd = 1, shift = 0, max = math.huge })
    local exponential = kernel.exponential { mean = 2, shift = 1 }
    assert_alike(exponential, kernel.exponential { rate = 0.5, shift = 1 })
    assert_alike(exponential, kernel.gamma { shape = 1, scale = 2, shift = 1 })
    assert_alike(exponential, kernel.weibull { shape = 1, scale = 2, shift = 1 })
    assert_alike(
      kernel.lognormal { mu = math.log(3.2), sigma = math.sqrt(math.log(25 / 16)), max = 9 },
      kernel.lognormal { mean = 4, sd = 3, max = 9 }
    )
  end)

  it("has its limit from inside at the least lag", function()
    assert.equal(math.huge, kernel.gamma({ shape = 0.5, scale = 2 }):pdf(0))
    assert.equal(math.huge, kernel.weibull({ shape = 0.5, scale = 2, shift = 1 }):pdf(1))
    assert.equal(0, kernel.lognormal({ mu = 0, sigma = 1 }):pdf(0))
    close(0.5, kernel.exponential({ mean = 2 }):pdf(0), 1e-15)
    close(1.5, kernel.pareto({ min = 2, shape = 3 }):pdf(2), 1e-15)
  end)

  it("has an infinite mean when its tail is too heavy, unless it is cut", function()
    assert.equal(math.huge, kernel.pareto({ min = 1, shape = 1 }):mean())
    close(1e6, kernel.pareto({ min = 1, shape = 0.5, max = 1e12 }):mean(), 1e-12)
  end)

  it("keeps its digits at extreme shapes", function()
    local peak = 1e5 / math.sqrt(2 * math.pi) * (1 - 1 / 12e10) -- By Stirling's series.
    close(peak, kernel.gamma({ shape = 1e10, mean = 1 }):pdf(1), 1e-12)
    close(1e-3, kernel.gamma({ shape = 1e-3, scale = 1, max = 200 }):mean(), 1e-12)
    close(3628800, kernel.weibull({ shape = 0.1, scale = 1 }):mean(), 1e-12)
    close(math.exp(4.5), kernel.lognormal({ mu = 0, sigma = 3, max = 1e30 }):mean(), 1e-12)
  end)

  it("has the mean of the incomplete gamma function, for random cuts and units", function()
    math.randomseed(5)
    for _ = 1, 200 do
      local shape, cut = support.between(0.05, 90), support.between(0.1, 100)
      local scale = support.between(1e-12, 1e12)
      local mean = scale * support.lower_gamma(shape + 1, cut) / support.lower_gamma(shape, cut)
      close(mean, kernel.gamma({ shape = shape, scale = scale, max = cut * scale }):mean(), 1e-11)
    end
  end)
end)

describe("a bounded family", function()
  it("uniform is flat", function()
    local k = kernel.uniform { min = 1, max = 5 }
    assert.same({ 0, 0.25, 0.25, 0.25, 0 }, { k:pdf(0.9), k:pdf(1), k:pdf(2), k:pdf(5), k:pdf(6) })
    assert.same({ 3, 1, 5 }, { k:mean(), k:support() })
    assert_coefficients({ 0.25 }, k)
  end)

  it("beta takes exponents or shapes", function()
    local k = kernel.beta { min = 1, max = 3, p = 2, q = 1 }
    assert_alike(k, kernel.beta { min = 1, max = 3, alpha = 3, beta = 2 })
    assert_coefficients({ 2.25, -5.25, 3.75, -0.75 }, k) -- 3/4 (tau - 1)^2 (3 - tau)
  end)

  it("beta has its density and mean for random exponents and windows", function()
    math.randomseed(2)
    for _ = 1, 300 do
      local a, b = support.between(0.01, 200), support.between(0.01, 200)
      local min, width = math.random(0, 200), 2.0 ^ math.random(-12, 12)
      local k = kernel.beta { min = min, max = min + width, alpha = a, beta = b }
      local log_beta = support.log_gamma(a) + support.log_gamma(b) - support.log_gamma(a + b)
      local x = math.random(15) / 16
      local density = math.exp((a - 1) * math.log(x) + (b - 1) * math.log(1 - x) - log_beta)
      close(density / width, k:pdf(min + x * width), 1e-11)
      close(min + width * a / (a + b), k:mean(), 1e-13)
    end
  end)

  it("polynomial is scaled to mass 1, unless it is taken as written", function()
    local k = kernel.polynomial { min = 1, max = 2, coefficients = { 0, 0, 6, 0 } }
    assert_coefficients({ 0, 0, 3 / 7 }, k)
    close(45 / 28, k:mean(), 1e-15)
    k = kernel.polynomial { min = 0, max = 3, coefficients = { 1, -1 }, normalize = false }
    assert_coefficients({ 1, -1 }, k)
    close(-1.5, k:pdf(2.5), 1e-15)
    close(3, k:mean(), 1e-15)
  end)

  it("polynomial loses nothing to powers that cancel on a narrow window", function()
    local coefficients = { 1e12, -4e9, 6e6, -4e3, 1 } -- (tau - 1000)^4
    local k = kernel.polynomial { min = 1000, max = 1000.125, coefficients = coefficients }
    close(40 / 16, k:pdf(1000.0625), 1e-12)
    close(1000 + 0.125 * 5 / 6, k:mean(), 1e-15)
  end)

  it("polynomial keeps the digits of values far below its peak", function()
    local k = kernel.polynomial { min = 0, max = 1e9, coefficients = { 0, 0, 1 } }
    close(12e-27, k:pdf(2), 1e-14)
  end)

  it("triangular may have its mode anywhere", function()
    for _, mode in ipairs { 1, 1 + 1e-12, 2, 5 } do
      local k = kernel.triangular { min = 1, mode = mode, max = 5 }
      close(0.5, k:pdf(mode), 1e-15)
      close(0.25, k:pdf(mode < 5 and (mode + 5) / 2 or 3), 1e-15)
      close((6 + mode) / 3, k:mean(), 1e-15)
    end
    assert_coefficients({ -0.125, 0.125 }, kernel.triangular { min = 1, mode = 5, max = 5 })
  end)
end)
