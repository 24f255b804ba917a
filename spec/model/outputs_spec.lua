local polydde = require "polydde"
local shell = require "spec.support.shell"
local uses_argument = require "polydde.model.uses_argument"

--- x = cos t and v = -sin t, for all time.
local function oscillator(outputs, fields)
  local definition = {
    states = { "x", "v" },
    params = { gain = 2 },
    history = function(t)
      return math.cos(t), -math.sin(t)
    end,
    delays = { past = { of = "x", lag = 1 } },
    rhs = function(_, y)
      return y.v, -y.x
    end,
    outputs = outputs,
    tspan = { 0, 10 },
    options = { rtol = 1e-10 },
  }
  for name, value in pairs(fields or {}) do
    definition[name] = value
  end
  return polydde.model(definition)
end

local OUTPUTS = {
  scaled = function(_, y, _, p)
    return p.gain * y.x
  end,
  Change = function(_, y, z)
    return y.x - z.past
  end,
  also = function(t)
    return t
  end,
}

local function change(t)
  return math.cos(t) - math.cos(t - 1)
end

describe("an output", function()
  for _, compile in ipairs { "auto", false } do
    for _, at in ipairs { false, { 0, 2.5, 10 } } do
      it(("is read like a state (compile %s, at %s)"):format(compile, at and "given"), function()
        local solution =
          oscillator(OUTPUTS):solve { compile = compile, at = at, keep_delays = false }
        assert.near(2 * math.cos(2.5), solution(2.5).scaled, 1e-8)
        assert.near(change(2.5), solution(2.5).Change, 1e-8)
        local columns = solution:sample { 10, 0 }
        assert.same({ 10, 0 }, columns.also)
        assert.near(change(10), columns.Change[1], 1e-8)
        assert.near(change(0), columns.Change[2], 1e-8)
      end)
    end
  end

  it("follows the states in a row, which still serves as a state", function()
    local row, keys = oscillator(OUTPUTS):solve()(1), {}
    for key in pairs(row) do
      keys[#keys + 1] = key
    end
    assert.same({ "x", "v", "also", "Change", "scaled" }, keys)
    assert.equal(2, #row)
    assert.near(math.cos(2), oscillator(nil, { initial = row }):solve()(1).x, 1e-8)
    assert.error_matches(function()
      return row.scales
    end, 'did you mean "scaled"', 1, true)
  end)

  it("can be sampled alone", function()
    local solution = oscillator(OUTPUTS):solve()
    assert.same({ t = { 0, 5, 10 }, also = { 0, 5, 10 } }, solution:sample(3, { "also" }))
    assert.same({ t = { 0 }, x = { 1 } }, solution:sample({ 0 }, { "x" }))
    assert.error_matches(function()
      solution:sample(3, { "als" })
    end, 'unknown column "als"', 1, true)
  end)

  it("is NaN before the start if it reads z", function()
    local row = oscillator(OUTPUTS):solve()(-1)
    assert.near(2 * math.cos(-1), row.scaled, 1e-15)
    assert.is_true(row.Change ~= row.Change)
  end)

  it("has extremes between the steps", function()
    local least, greatest = oscillator(OUTPUTS):solve():extremes()
    assert.near(2 * math.sin(0.5), greatest.Change, 1e-8)
    assert.near(-2 * math.sin(0.5), least.Change, 1e-8)
    assert.same({ 0, 10 }, { least.also, greatest.also })
  end)

  it("sees the parameters of its own time", function()
    local event = {
      at = 4,
      apply = function(_, _, p)
        p.gain = 5
      end,
    }
    local solution = oscillator(OUTPUTS, { events = { event } }):solve()
    assert.near(2 * math.cos(3), solution(3).scaled, 1e-8)
    assert.near(5 * math.cos(4), solution(4).scaled, 1e-8)
    assert.near(5, select(2, solution:extremes()).scaled, 1e-8)
  end)

  it("is refused by name", function()
    local function refused(outputs, message)
      assert.error_matches(function()
        oscillator(outputs):solve()(1)
      end, message, 1, true)
    end
    refused({ x = OUTPUTS.also }, '"x" is already the name of a state')
    refused({ t = OUTPUTS.also }, 'names other than "t"')
    refused({ OUTPUTS.also }, 'names other than "t"')
    refused({ a = 1 }, "outputs.a: expected a function")
    refused({ a = function() end }, "at t = 1, the result of outputs.a: expected a number")
  end)

  it("is written after the states, with an empty cell where it has no value", function()
    local model = [[
      return require "polydde".model { states = { "x" }, history = { x = 0 }, tspan = { 0, 2 },
        rhs = function() return 0 end,
        outputs = { b = function(t) return t / t end, a = function(t) return 2 * t end } }]]
    local outcome = shell.run(("echo '%s' | polydde run - --points 3"):format(model))
    assert.equal("t,x,a,b\n0,0,0,\n1,0,2,1\n2,0,4,1\n", outcome.stdout)
  end)
end)

describe("the use of an argument", function()
  local function uses_third(body, parameters)
    return uses_argument(
      load(("return function(%s) %s end"):format(parameters or "a, b, z", body))(),
      3
    )
  end

  it("is seen in every kind of instruction", function()
    for _, body in ipairs {
      "return z",
      "return z.x",
      "return z[1]",
      "return z[a]",
      "return a[z]",
      "return #z",
      "a.k = z",
      "G = z",
      "return a(z)",
      "return { z }",
      "return z or a",
      "for _ in pairs(z) do end",
      "return (function() return z.x end)()",
    } do
      assert.is_true(uses_third(body), body)
    end
    assert.is_true(uses_third("return select(3, ...)", "..."))
  end)

  it("is not confused with a constant or a local in its place", function()
    assert.is_false(uses_third "return a.u + a.v * a.w + b[2] + 2")
    assert.is_false(uses_third("local z = a + b; return z * z", "a, b"))
  end)
end)
