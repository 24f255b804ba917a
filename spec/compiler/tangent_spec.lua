-- Exact derivatives. The expected values are central differences of the Lua function.
local compiled = require "spec.support.compiled"

local STEP = 1e-6
local POINT = { t = 0.7, y = { 0.32, 1.4 }, z = { 0.6, -0.8, 2.1, 0.9, 1.7 } }
local DY, DZ = { 0.9, -0.4 }, { 0.2, 1.3, -0.7, 0.5, -1.1 }

---@param context table
---@param rhs function
---@param h number
---@return number # The first value at POINT + h (DY, DZ).
local function moved(context, rhs, h)
  local y, z = {}, {}
  for i, slope in ipairs(DZ) do
    y[i], z[i] = DY[i] and POINT.y[i] + h * DY[i], POINT.z[i] + h * slope
  end
  return (rhs(POINT.t, context.states:view(y), context.delays:view(z), { k = 2.5 }))
end

describe("the slope of", function()
  -- stylua: ignore
  local expressions = { "a", "t + p.k", "a + b - c", "-a / b", "a * b", "a * b + c", "a * b - c",
    "c - a * b", "a * b * c", "c % a", "-c % a", "math.fmod(c, a)", "c // a + b", "a ^ 2",
    "z[2] ^ 3", "b ^ p.k", "b ^ a", "2 ^ a",
    "math.sqrt(b)", "math.exp(a * t)", "math.log(b)", "math.log(b, c)",
    "math.log(b, 10)", "math.sin(a)", "math.cos(a)", "math.tan(a)", "math.asin(a)", "math.acos(a)",
    "math.atan(a)", "math.atan(a, z[2])", "math.abs(z[2]) + math.abs(a)", "math.floor(b) * a",
    "math.ceil(b) * a", "select(2, math.modf(b))", "math.min(a, b) * math.min(c, b)",
    "math.max(a, b) * math.max(c, b, 0)", "a < b and a * c or math.sqrt(-b)", "a > b and 0 or c",
    "({ a, b * c, c })[math.floor(c)]", "z.past.a * z.past.b", "math.deg(a)",
    rawget(math, "sinh") and "math.sinh(a) + math.cosh(b) * math.tanh(c) + math.pow(a, b)" }
  for _, expression in ipairs(expressions) do
    it(expression, function()
      local context = compiled.new()
      local rhs = compiled.source("local a, b, c = y.a, y.b, z.old; return " .. expression .. ", 0")
      local bound = assert(context:bind(rhs, { k = 2.5 }))
      local expected = (moved(context, rhs, STEP) - moved(context, rhs, -STEP)) / (2 * STEP)
      assert.near(expected, bound:evaluate(POINT.t, POINT.y, POINT.z, DY, DZ)[1], 1e-7)
    end)
  end

  it("a function by its parameters is that of its formula", function()
    local rhs = compiled.source "return math.exp(p.k * p.c) * y.a + p.c, p.k ^ 2 * z[1]"
    local bound = assert(compiled.new():bind(rhs, { k = 2, c = 0.25 }))
    assert(bound:vary { k = 1, c = 2 })
    local slopes = bound:evaluate(0, { 3, 0 }, { 5 }, { 1, 0 }, {}, { 1, 10 })
    assert.near(math.exp(0.5) * (1 + 3 * (0.25 + 20)) + 10, slopes[1], 1e-12)
    assert.near(20, slopes[2], 1e-12)
    assert.same({ 0, 0 }, bound:evaluate(0, { 3, 0 }, { 5 }, {}, {}))
  end)

  it("a function by a parameter that is its loop's bound is left to differences", function()
    local rhs = compiled.source "local s = 0; for _ = 1, p.n do s = s + y.a end return s, 0"
    local bound = assert(compiled.new():bind(rhs, { n = 2 }))
    assert(bound:vary { n = 1 })
    assert.is_nil(bound:evaluate(0, { 1, 1 }, {}, {}, {}, { 1 }))
  end)

  it("a root at 0 is left to differences, unless its argument does not move", function()
    local bound = assert(compiled.new():bind(compiled.source "return math.sqrt(y.a) + y.b, 0"))
    assert.is_nil(bound:evaluate(0, { 0, 1 }, {}, { 1, 0 }, {}))
    assert.same({ 1, 0 }, bound:evaluate(0, { 0, 1 }, {}, { 0, 1 }, {}))
  end)
end)
