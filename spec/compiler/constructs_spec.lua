-- What models are made of is compiled. The expected values are the Lua interpreter's, bit for bit.
local compiled = require "spec.support.compiled"

local P =
  { k = 0.3, n = 3, w = { 2, -0.5, 4 }, m = { { 1, 2.5 }, { -1, 0 } }, mode = "hill", on = true }

---@param rows string[][] Each has a name, a body and, if needed, what comes before the function.
local function compiles(rows)
  for _, row in ipairs(rows) do
    it(row[1], function()
      local outcomes = compiled.new():check(compiled.source(row[2], row[3]), P)
      assert.is_true(outcomes.equal > 0)
    end)
  end
end

-- stylua: ignore start
describe("compiled arithmetic:", function()
  compiles {
    { "the arguments", "return t + y.a * y[2] - z[1], z[2] / z.old + z.past.a * z.past[2] + p.k" },
    { "constants and plain copies", "return 1, y.a" },
    { "one value twice", "local x = y.a * y.b; return x, x" },
    { "products inside sums", "return y.a * y.b - t * z[1], 1 - y.a * t * y.b + p.k * p.n" },
    { "small and large constants", "return y.a + 5 - 300 + 70000 - 0, 2.0 * y.b + 1e300 / t" },
    { "powers", "return y.a ^ 2 + y.b ^ 10 + 2 ^ t, y.a ^ p.n + y.b ^ p.k + t ^ -1" },
    { "a parameter that squares", "return y.a ^ (p.n - 1), (1.1 * y.b) ^ 2.0" },
    { "remainders", "return t % 24 + y.a % -1.5, t // p.k + 7 // p.n + -7 % p.n" },
    { "bits of constants",
      "local n = p.n; return (n << 2 | 1) * t + (1 << n), (n & 6 ~ 1) + (~n >> 60) * t" },
    { "math through locals", "return exp(-t) * sin(pi * y.a), max(y.b, 0)",
      "local exp, sin, pi, max = math.exp, math.sin, math.pi, math.max" },
    { "math.huge and the integer limits", "return math.min(y.a, math.huge), t * math.maxinteger" },
  }
end)

describe("compiled branches:", function()
  compiles {
    { "if, elseif and else",
      "local r; if t < 0 then r = 0 elseif t <= 1 then r = t else r = 1 end return r, -r" },
    { "and, or and not",
      "return t > 0 and not (y.a >= 1 or y.b == 0) and p.k or 0, y.a ~= y.b and 1 or -1" },
    { "early returns",
      "if y.a < 0 then return 0, 0 end if t > 1 then return y.b, 1 end return t, 2" },
    { "booleans as values",
      "local low = y.a < 1; local same = low == (y.b < 1); return same and 1 or 0, t" },
    { "strings and flags", "if p.mode == 'hill' and p.on then return y.a, 1 end return 0, 0" },
    { "a table keyed by a changing string",
      "local r = { day = 2, night = 0.5 }; return r[t > 0 and 'day' or 'night'], 0" },
    { "a choice of function", "return (t > 0 and math.sin or math.cos)(y.a), 0" },
    { "goto",
      "local s = 0; for i = 1, 3 do if y.a < i then goto skip end s = s + i ::skip:: end \z
        return s, t" },
    { "checks that pass",
      "assert(p.n > 0, 'n'); if y.a > 2 then error(('a = %g'):format(y.a)) end return y.a, t" },
  }
end)

describe("compiled loops:", function()
  compiles {
    { "a sum", "local s = 0; for k = 1, #z do s = s + k * z[k] end return s, #y" },
    { "downwards, in floats, and not at all", [[
      local s = 0
      for i = 3, 1, -1 do s = s * t + p.w[i] end
      for x = 0, 1, 0.1 do s = s + x * y.a end
      for _ = 1, 0 do s = 0 end
      for i = 1, 2.5 do s = s + i // 2 end
      for i = math.maxinteger - 1, math.maxinteger do s = s + i % 2 end
      return s, 0]] },
    { "up to a parameter", "local x = y.a; for _ = 1, p.n do x = x * x - 1 end return x, 0" },
    { "a matrix", [[
      local d = {}
      for i, row in ipairs(p.m) do
        d[i] = 0
        for j, entry in ipairs(row) do d[i] = d[i] + entry * y[j] end
      end
      return d]] },
    { "ipairs over y and z",
      "local s = 0; for i, v in ipairs(y) do s = s + i * v end for _, v in ipairs(z) do \z
        s = s / v end return s, 0" },
    { "pairs over y",
      "local d = {}; for name, v in pairs(y) do d[name] = z.past[name] - v end return d" },
    { "pairs over constants",
      "local s = 0; for name, c in pairs(rates) do s = s + c * y[name] end return s, 0",
      "local rates = { a = 0.1, b = 3 }" },
    { "break",
      "local dose = 0; for i, start in ipairs(p.w) do if t < start then break end dose = i end \z
        return dose, 0" },
    { "while and repeat",
      "local i, s = 0, t; while i < 3 do i = i + 1; s = s * y.a end repeat i = i - 1; \z
        s = s + 1 until i == 0 return s, i" },
    { "a search through a table", [[
      local i = 1
      while i < #x - 1 and t >= x[i + 1] do i = i + 1 end
      return v[i] + (v[i + 1] - v[i]) * (t - x[i]) / (x[i + 1] - x[i]), i]],
      "local x, v = { -2, -1, 0.5, 2 }, { 1, 4, 2.5, 0 }" },
    { "an iterator written in Lua",
      "local s = 0; for i in upto(3) do s = s + i * t end return s, 0",
      "local function upto(n) local i = 0; return function() i = i + 1; \z
        if i <= n then return i end end end" },
  }
end)

describe("compiled functions:", function()
  compiles {
    { "helpers", "return hill(y.a, p.n), clamp(hill(z.old, 2))", [[
      local function hill(x, n) return x ^ n / (1 + x ^ n) end
      local function clamp(x) if x > 0.5 then return 0.5 end return x end]] },
    { "globals", "return rate(t) * SCALE, 0", "SCALE = 3; function rate(t) return 1 + t end" },
    { "tail calls and varargs", "return swap(t, y.a, y.b)",
      "local function swap(...) return select(-1, ...), select('#', ...) * (...) end" },
    { "recursion", "return legendre(5, y.a), 0", [[
      local function legendre(n, x)
        if n < 2 then return x ^ n end
        return ((2 * n - 1) * x * legendre(n - 1, x) - (n - 1) * legendre(n - 2, x)) / n
      end]] },
    { "closures over locals",
      "local s = 0; local function add(x) if x > 0 then s = s + x end end add(y.a); add(t); \z
        return s, 0" },
    { "methods and inheritance", "return drug:effect(y.a), drug(t)", [[
      local Drug = { half = 2 }
      Drug.__index = Drug
      function Drug:effect(c) return self.top * c / (self.half + c) end
      function Drug:__call(c) return 1 - self:effect(c) end
      local drug = setmetatable({ top = 0.9 }, Drug)]] },
  }
end)

describe("compiled tables:", function()
  compiles {
    { "returned by position", "return { y.b, -y.a }" },
    { "returned by name", "return { b = t, a = z.old }" },
    { "returned from either branch",
      "if t > 0 then return { 1, y.a } end return { a = y.b, b = 2 }" },
    { "returned from outside", "return rest", "local rest = { 0, 0.5 }" },
    { "unpacked and packed",
      "local a, b = table.unpack(y); local all = table.pack(b, a * t); \z
        return table.unpack(all, 1, all.n)" },
    { "appended to", "local d = {}; table.insert(d, t); d[#d + 1] = y.a; return d" },
    { "with keys that are built",
      "local d = {}; for i = 1, 2 do d[i] = c['k' .. i] * y[i] end return d",
      "local c = { k1 = 2, k2 = 0.1 }" },
    { "compared, and as keys", [[
      local s = 0
      for _, a in ipairs(p.m) do
        for _, b in ipairs(p.m) do s = s + (a ~= b and a[1] * t or weight[b] or 1) end
      end
      return s, weight[first] * y.a]], "local first = {}; local weight = { [first] = 3 }" },
    { "indexed by the time", "return p.w[math.floor(t) % 3 + 1] * y.a, p.w[math.floor(t)] or 0" },
    { "long, with many constants",
      "local c = { " .. ("0.5, t, 3, "):rep(120) .. "}; return c[#c - 1], #c" },
  }
end)
-- stylua: ignore end

describe("at every pair of awkward numbers", function()
  local expressions = { "-A", "math.log(A, 2)", "math.log(A, 10)", "select(2, math.modf(A))" }
  for operator in ("+ - * / % // ^"):gmatch "%S+" do
    table.insert(expressions, "A " .. operator .. " B")
  end
  for operator in ("< <= > >= == ~="):gmatch "%S+" do
    table.insert(expressions, ("A %s B and 1 or A %s 1 and 2 or 3"):format(operator, operator))
  end
  local unary = "abs ceil floor modf sqrt exp log log10 deg rad \z
    sin cos tan asin acos atan sinh cosh tanh"
  for name in unary:gmatch "%S+" do
    table.insert(expressions, math[name] and "math." .. name .. "(A)" or nil)
  end
  for name in ("min max fmod log atan pow"):gmatch "%S+" do
    table.insert(expressions, math[name] and "math." .. name .. "(A, B)" or nil)
  end

  for _, expression in ipairs(expressions) do
    it(expression .. " is Lua's, in floats and in integers", function()
      for _, cast in ipairs { "", "math.floor" } do
        local body = "local A, B = %s(y.a), %s(y.b); local r = %s; \z
        return r, math.type(r) == 'float' and 1 or 0"
        local context, rhs = compiled.new(), compiled.source(body:format(cast, cast, expression))
        local bound, equal = assert(context:bind(rhs)), 0
        for _, a in ipairs(compiled.AWKWARD) do
          for _, b in ipairs(compiled.AWKWARD) do
            local outcome = context:compare(bound, rhs, {}, { t = 0.0, y = { a, b }, z = {} })
            equal = equal + (outcome == "equal" and 1 or 0)
          end
        end
        assert.is_true(equal > 80)
      end
    end)
  end
end)
