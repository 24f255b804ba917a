local polydde = require "polydde"
local support = require "spec.kernel.support"

local close, density, huge, pi = support.close, support.density, math.huge, math.pi

-- The zeta function at 2 and 3, and the share of the mass in a normal peak beside exp(-x).
local ZETA_2, ZETA_3 = pi ^ 2 / 6, 1.2020569031595942
local PEAK = math.sqrt(pi) / (1 + math.sqrt(pi))

-- stylua: ignore
local MEANS = {
  -- name, min, max, formula, its mean in closed form, tolerance
  { "a kink", 0, 3, "abs(x - 1)", 29 / 15 },
  { "a jump", 0, 2, "x < 1 and 1 or 3", 1.25 },
  { "a cusp", 0, 2, "sqrt(abs(x - 1))", 1 },
  { "a thousand steps", 0, 1000, "floor(x) % 2", 500.5 },
  { "a smaller support than declared", 0, huge, "sqrt(max(0, 1 - (x - 2) ^ 2))", 2 },
  { "two modes far apart", 0, huge, "exp(-(x - 9) ^ 2) + exp(-(x - 901) ^ 2)", 455 },
  { "one narrow peak", 0, huge, "exp(-((x - 1.2345) / 1e-5) ^ 2)", 1.2345 },
  { "a narrow peak at a round lag, beside a broad one", 0, huge,
    "exp(-x) + 1e5 * exp(-((x - 2.3) * 1e5) ^ 2)", 1 + 1.3 * PEAK, 1e-10 },
  { "an infinite start", 0, huge, "x ^ -0.95 * exp(-x)", 0.05 },
  { "two infinite ends", 1, 3, "(x - 1) ^ -0.5 * (3 - x) ^ -0.75", 7 / 3, 1e-10 },
  { "a power beside a constant", 1, 2, "(x - 1) ^ -0.5 + 5", 61 / 42, 1e-10 },
  { "a logarithm", 0, 1, "-log(x)", 0.25 },
  { "a heavy tail", 0, huge, "(1 + x) ^ -2.25", 4 },
  { "no mean", 0, huge, "1 / (1 + x * x)", huge },
  { "a stretched tail", 0, huge, "exp(-x ^ 0.25)", 840 },
  { "a formula that overflows far out", 0, huge, "x ^ 79.5 * exp(-x)", 80.5 },
  { "a formula that overflows near 0", 0, huge, "x ^ -30 * exp(-56 / x)", 2 },
  { "a formula that cancels near 0", 0, huge, "x / (exp(x) - 1)", 2 * ZETA_3 / ZETA_2, 1e-10 },
  { "tiny units", 0, huge, "x * exp(-x * 1e12)", 2e-12 },
  { "huge units", 0, huge, "x * exp(-x / 1e15)", 2e15 },
  { "a max far beyond its mass", 0, 1e30, "exp(-x)", 1 },
}

describe("a user's density", function()
  for _, row in ipairs(MEANS) do
    it("may have " .. row[1], function()
      close(row[5], density(row[2], row[3], row[4]):mean(), row[6] or 1e-12)
    end)
  end

  it("is scaled to mass 1, and keeps its digits far into both tails", function()
    local k = density(0, huge, "7 * x ^ 2 * exp(-x)")
    for _, tau in ipairs { 0.01, 1, 30, 500 } do
      close(tau ^ 2 * math.exp(-tau) / 2, k:pdf(tau), 1e-11)
    end
  end)

  it("keeps its size and sign when it is taken as written", function()
    local k = density(0, huge, "sin(3 * x) * exp(-x)", false)
    close(math.sin(4.5) * math.exp(-1.5), k:pdf(1.5), 1e-12)
    close(0.2, k:mean(), 1e-12)
  end)

  it("keeps the digits of its first lags when it is taken as written and grows", function()
    for _, formula in ipairs { "x", "x ^ 2", "x ^ 1.5", "1 + x ^ 3", "x ^ 3 + exp(-x)" } do
      local k = density(0, 1e12, formula, false)
      close(load("local x = 0.5 return " .. formula, "=exact", "t", math)(), k:pdf(0.5), 1e-10)
    end
    close(math.exp(0.5), density(0, 200, "exp(x)", false):pdf(0.5), 1e-10)
    close(math.exp(0.5) - 1, density(0, 200, "exp(x) - 1", false):pdf(0.5), 1e-10)
  end)

  it("is called only inside its support, and only while the kernel is made", function()
    local calls = 0
    local function pdf(tau)
      calls = calls + 1
      assert(tau > 1 and tau < 2, ("called at %.17g"):format(tau))
      return math.sqrt((tau - 1) * (2 - tau))
    end
    local k = polydde.kernel.density { min = 1, max = 2, pdf = pdf }
    calls = 0
    close(4 / pi, k:pdf(1.5), 1e-12)
    close(1.5, k:gauss(3)[2], 1e-12)
    assert.equal(0, calls)
  end)

  it("has its mean wherever a kink, a jump or a peak lies", function()
    math.randomseed(7)
    for _ = 1, 25 do
      local c, width = 0.01 + 0.98 * math.random(), support.between(3e-4, 1e-3)
      close(
        (1 + c) / 3,
        density(0, 1, ("min(x / %a, (1 - x) / %a)"):format(c, 1 - c)):mean(),
        1e-12
      )
      local jump = density(0, 1, ("x < %a and 2 or 1"):format(c))
      close((1 + c * c) / (2 + 2 * c), jump:mean(), 1e-12)
      local peak = density(0, 1, ("1 + exp(-((x - %a) / %a) ^ 2)"):format(c, width))
      local mass = width * math.sqrt(pi)
      close((0.5 + c * mass) / (1 + mass), peak:mean(), 1e-12)
    end
  end)
end)
