-- Compiling never changes an answer. The expected values are those of `compile = false`.
local compiled = require "spec.support.compiled"
local models = require "spec.support.models"
local polydde = require "polydde"

local source = compiled.source

describe("the compiler keeps Lua's meaning of", function()
  -- stylua: ignore
  local bodies = {
    ["== between types"] = "return y.a == '1' and 1 or 0, (y.a == nil or y.b == true) and 1 or 0",
    ["== on NaN"] = "local x = y.a / y.b; return x == x and 1 or 0, not (x < 1) and 1 or 0",
    ["type"] = "return type(y.a) == 'number' and type(y) == 'table' and 1 or 0, #type(p.n)",
    ["math.type"] = "return math.type(math.max(y.a, 0)) == 'float' and 1 or 0, #math.type(p.n)",
    ["the type of an unused floor"] = "return math.type(math.floor(t)) == 'integer' and 1 or 0, 0",
    ["the sign of an integer zero"] = "return 1 / (math.floor(t) * -1), 1 / -math.max(0, y.a)",
    ["integers that wrap round"] = "return p.big * p.big * t, p.huge + 1 - p.huge",
    ["0 as true"] = "return y.a and 1 or 2, not y.b and 1 or 2",
    ["a float as a key"] = "local c = { 5, 6 }; c[2.0] = t; return c[1.0] + c[2], c[y.a] or 0",
    ["a table under two names"] =
      "local c = { 1 }; local d = t > 0 and c or { 2 }; d[1] = y.a; return c[1], d[1]",
    ["each round's own local"] =
      "local f = {}; for i = 1, 2 do f[i] = function() return i * t end end return f[1](), f[2]()",
  }
  for name, body in pairs(bodies) do
    it(name, function()
      local outcomes = compiled.new():check(source(body), { n = 3, big = 1 << 40, huge = 1 << 60 })
      assert.equal(60, outcomes.equal)
    end)
  end

  it("an integer that outgrows a double, by leaving that evaluation to Lua", function()
    local context, rhs = compiled.new(), source "local n = math.floor(t); return n * n * n, 0"
    local bound = assert(context:bind(rhs))
    assert.equal("equal", context:compare(bound, rhs, {}, { t = 1e3, y = {}, z = {} }))
    assert.equal("left", context:compare(bound, rhs, {}, { t = 1e7, y = {}, z = {} }))
    compiled.solve_both(models.feedback {
      rhs = source "local n = math.floor(t + 2097151); return n * n * n % 7 - z.past",
    })
  end)
end)

describe("a function stays in Lua, with its line and the reason, if it", function()
  -- stylua: ignore
  local cases = {
    { "calls pcall", "local _, r = pcall(error, 1); return -r * z.past" },
    { "calls math.random", "return -z.past + 0 * math.random()" },
    { "calls os.time", "return -z.past + 0 * os.time()" },
    { "calls print", "if t > 100 then print(t) end return -z.past" },
    { "calls setmetatable", "return -setmetatable({}, { __index = z }).past" },
    { "assigns to calls", "calls = calls + 1; return -z.past", "local calls = 0" },
    { "assigns to slope", "slope = -z.past; return slope" },
    { "assigns to slopes[...]", "slopes[1] = -z.past; return slopes", "local slopes = {}" },
    { "assigns to p.rate", "p.rate = 1; return -z.past" },
    { "assigns to y.x", "y.x = 0; return -z.past" },
    { "does arithmetic on a string", "return '-1' * z.past" },
    { "does arithmetic on a table", "return v * z.past",
      "local v = setmetatable({}, { __mul = function(_, x) return -x end })" },
    { "compares tables that have __eq", "return a == b and 1 or -z.past",
      "local a, b = {}, setmetatable({}, { __eq = rawequal })" },
    { "has a loop bound that depends", "local s = 0; for _ = 1, t do s = s + 1 end return s" },
    { "has a loop whose end depends", "local x = t; while x > 1 do x = x / 2 end return x" },
    { "calls pairs on z", "for _, v in pairs(z) do return -v end" },
    { "calls the iterator of pairs out of turn", "local _, x = pairs(y)(); return -x" },
    { "has a to-be-closed variable", "local _ <close> = nil; return -z.past" },
    { "nests calls more than", "return halve(t)",
      "local function halve(x) return x < 1 and x or halve(x / 2) end" },
    { "uses file, which is a userdata", "return file and -z.past", "local file = io.stdout" },
  }
  for _, case in ipairs(cases) do
    it(case[1], function()
      local model = models.feedback { rhs = source(case[2], case[3]) }
      local solution = model:solve()
      assert.is_false(solution.stats.compiled)
      assert.matches("rhs: model.lua:1: " .. case[1], solution.stats.not_compiled, 1, true)
      assert.same(model:solve({ compile = false })(3), solution(3))
      models.fails(function()
        model:solve { compile = true }
      end, case[1])
    end)
  end

  compiled.limit("steps", 100000, before_each, after_each)
  compiled.limit("operations", 50000, before_each, after_each)

  it("takes too many steps", function()
    local bound, reason = compiled.new():bind(source "while true do end")
    assert.is_nil(bound)
    assert.matches("model.lua:1: is too large: more than %d+ steps", reason)
  end)

  it("has too many operations", function()
    local body = "local x = t; for _ = 1, 6e4 do x = x // t // t // t // t // t end return x, x"
    local bound, reason = compiled.new():bind(source(body))
    assert.is_nil(bound)
    assert.matches("model.lua:1: is too large: more than %d+ operations", reason)
  end)
end)

describe("side effects", function()
  it("happen as often as without the compiler", function()
    local calls = 0
    local model = models.feedback {
      rhs = function(_, _, z)
        calls = calls + 1
        return -z.past
      end,
    }
    model:solve { compile = false }
    local expected = calls
    model:solve()
    assert.equal(2 * expected, calls)
  end)

  it("draw the same random numbers", function()
    local model = models.feedback { rhs = source "return 1e-9 * math.random() - z.past" }
    math.randomseed(5)
    local expected = { model:solve({ compile = false })(3), math.random() }
    math.randomseed(5)
    assert.same(expected, { model:solve()(3), math.random() })
  end)
end)

describe("an error in a compiled function is Lua's own:", function()
  local failures = {
    ["error"] = "error('too late at ' .. t)",
    ["assert"] = "assert(t < 0, 'negative')",
    ["arithmetic on nil"] = "return ({})[1] + 1",
    ["a call of nil"] = "return math.sine(t)",
    ["an integer division by zero"] = "return 1 // (math.floor(t) - 1)",
    ["an index past the end"] = "return 2 * ({ 1 })[math.floor(t) + 1]",
    ["a bad argument"] = "return math.exp(nil)",
  }
  for name, statement in pairs(failures) do
    it(name, function()
      local model =
        models.feedback { rhs = source("if t > 1.5 then\n" .. statement .. " end return -z.past") }
      assert.is_true(model:solve({ tspan = { 0, 1 } }).stats.compiled)
      local _, expected = pcall(model.solve, model, { compile = false })
      local raised = models.fails(function()
        model:solve()
      end, name == "assert" and "negative" or "model.lua:2:")
      -- A compiled run steps onto the switch, and so fails at another time.
      local function wording(problem)
        return (tostring(problem):match("[^\n]*"):gsub("at 1%.%d+", "at 1.5"))
      end
      assert.equal(wording(expected), wording(raised))
    end)
  end

  it("a misspelt name", function()
    for _, name in ipairs { "y.X", "z.pats", "p.rat" } do
      models.fails(function()
        models.feedback({ rhs = source("\nreturn " .. name) }):solve()
      end, "model.lua:2:", name:sub(3))
    end
  end)
end)

describe("a change between solves is followed:", function()
  -- Each has a body, what comes before it, and the change.
  -- stylua: ignore
  local cases = {
    ["an upvalue"] = { "return -k * z.past", "local k = 1", "k = 0.5" },
    ["a global"] = { "return -K * z.past", "K = 1", "K = 2" },
    ["a global that appears"] = { "return -(K or 1) * z.past", "", "K = 2" },
    ["an integer that becomes a float"] = { "return 1 / (k * 0) > 0 and 1 or 2", "local k = -1",
      "k = -1.0" },
    ["an integer that becomes huge"] = { "return (k + 1 - k) * t + k % 2", "local k = 2",
      "k = (1 << 60) + 1" },
    ["a product that becomes huge"] = { "return k * k % 7", "local k = 3", "k = (1 << 40) + 1" },
    ["an entry"] = { "return c.deep[1] * z.past", "local c = { deep = { -1 } }", "c.deep[1] = -2" },
    ["a whole table"] = { "return c[1] * z.past", "local c = { -1 }", "c = { -2 }" },
    ["a length"] = { "return -#c * z.past", "local c = { 1 }", "c[2] = 1" },
    ["the end of ipairs"] = { "local s = 0; for _, v in ipairs(c) do s = s + v end return s",
      "local c = { 1 }", "c[2] = 1" },
    ["the keys of pairs"] = { "local s = 0; for _, v in pairs(c) do s = s + v end return s",
      "local c = { a = 1 }", "c.b = 1" },
    ["a table read by the time"] = { "return c[t // 2] or 0", "local c = { [0] = 1 }", "c[1] = 5" },
    ["a loop's bound"] = { "local s = 0; for i = 1, n do s = s + i end return s", "local n = 2",
      "n = 3" },
    ["a condition"] = { "return k > 1 and t or -z.past", "local k = 0", "k = 2" },
    ["a string"] = { "return mode == 'a' and t or -z.past", "local mode = 'a'", "mode = 'b'" },
    ["a helper"] = { "return f(t)", "local function f(x) return x end",
      "f = function(x) return -x end" },
    ["a helper's upvalue"] = { "return f(t)",
      "local function times(k) return function(x) return k * x end end local f = times(1)",
      "f = times(2)" },
    ["a library function"] = { "return math.exp(-t)", "math = { exp = math.exp }",
      "math.exp = _G.math.cos" },
    ["which tables are one"] = { "return a == b and 1 or 2", "local a, b = {}, {}", "a = b" },
    ["a table as a key"] = { "return c[a] or 1", "local a, b = {}, {}; local c = { [b] = 2 }",
      "a = b" },
    ["a metatable"] = { "return c.k or 1", "local c = {}",
      "setmetatable(c, { __index = { k = 2 } })" },
  }
  for name, case in pairs(cases) do
    it(name, function()
      local holder = {}
      local before = ("%s; (...).change = function() %s end"):format(case[2], case[3])
      local model = models.feedback { rhs = source(case[1], before, holder) }
      local first = compiled.solve_both(model)(3).x
      holder.change()
      assert.not_equal(first, compiled.solve_both(model)(3).x)
    end)
  end

  it("the place of a delay in z", function()
    local model = models.feedback {
      delays = function(p)
        return { past = { of = "x", lag = 1 }, first = p.rate > 1 and { lag = 2 } or nil }
      end,
    }
    compiled.solve_both(model)
    compiled.solve_both(model, { params = { rate = 2 } })
  end)
end)

describe("a change during a solve is followed:", function()
  -- x' = k, with k = 1 up to t = 1 and 3 afterwards, so x(3) = 1 + 1 + 6.
  local function solve_with(rhs, apply, params)
    local events = { { at = { 1 }, apply = apply } }
    return models.feedback({ rhs = rhs, events = events, params = params }):solve()
  end

  it("a parameter, in apply", function()
    local solution = solve_with(source "return p.k[1]", function(_, _, p)
      p.k[1] = 3
    end, { k = { 1 } })
    assert.is_true(solution.stats.compiled)
    assert.near(8, solution(3).x, 1e-12)
  end)

  it("an upvalue that needs another program, in apply", function()
    local phase = "slow"
    local solution = solve_with(function()
      return phase == "slow" and 1 or 3
    end, function()
      phase = "fast"
    end)
    assert.is_true(solution.stats.compiled)
    assert.near(8, solution(3).x, 1e-12)
  end)

  it("a helper that cannot be compiled, in apply", function()
    local rate = source "return 1"
    local solution = solve_with(function()
      return rate()
    end, function()
      rate = source "return math.random(3, 3)"
    end)
    assert.matches("calls math.random", solution.stats.not_compiled)
    assert.near(8, solution(3).x, 1e-12)
  end)

  it("an upvalue, in another function that stays in Lua", function()
    local calls
    local function counted(t)
      calls = calls + 1
      return t - 10
    end
    local model = models.feedback {
      rhs = function(_, _, z)
        return 1e-9 * calls - z.past
      end,
      events = { { when = counted } },
    }
    calls = 0
    local expected = model:solve({ compile = false })(3)
    calls = 0
    local solution = model:solve()
    assert.matches("events[1].when", solution.stats.not_compiled, 1, true)
    assert.same(expected, solution(3))
  end)

  it("a loop's bound at every event, until compiling again is given up", function()
    local times = {}
    for i = 1, 50 do
      times[i] = i
    end
    local model = polydde.model {
      states = 1,
      params = { doses = {} },
      history = { 0 },
      rhs = source "local s = 0; for _, dose in ipairs(p.doses) do s = s + dose end return s",
      events = { { at = times, apply = load "local _, _, p = ...; table.insert(p.doses, 1)" } },
      tspan = { 0, 51 },
    }
    local solution = model:solve()
    assert.matches("keeps changing", solution.stats.not_compiled)
    assert.near(50 * 51 / 2, solution(51)[1], 1e-9)
  end)
end)
