-- Long loops run on vectors. The expected values are the interpreter's, and its differences.
local compiled = require "spec.support.compiled"

local NODES, LINKS = 150, 23

---@return table p The data of a network, in the forms that people keep it in.
local function network()
  math.randomseed(2)
  local p = { gain = 2, n = 3, w = {}, source = {}, matrix = {}, edges = {}, inputs = {} }
  for i = 1, NODES do
    p.matrix[i], p.inputs[i] = {}, {}
    for j = 1, NODES do
      p.matrix[i][j] = math.random(5) == 1 and math.random() or 0
    end
    for k = 1, math.random(0, 40) do
      p.inputs[i][k] = { from = math.random(NODES), weight = math.random() }
    end
  end
  for k = 1, NODES * LINKS do
    p.w[k], p.source[k] = math.random() - 0.5, math.random(NODES)
    p.edges[k] = { to = math.random(NODES), w = math.random() }
  end
  return p
end

local delays = {}
for k = 1, NODES * LINKS do
  delays[k] = { of = k % NODES + 1, lag = 1 }
end

local PRELUDE = ([[
local n, m = %d, %d
local function hill(x, h) return x ^ h / (1 + x ^ h) end
local function ramp(x) if x > 0.5 then return x - 0.5 end return 0.0 end
]]):format(NODES, LINKS)

---@param term string Of node i and link k.
---@return string
local function linked(term)
  local body = "for i = 1, n do local s = 0; for k = (i - 1) * m + 1, i * m do s = %s end"
  return body:format(term) .. " d[i] = p.gain * s - y[i] end"
end

-- stylua: ignore
local BODIES = {
  ["a sum of sines"] = linked "s + math.sin(z[k] - y[i])",
  ["weights and sources in arrays"] = linked "p.w[k] * math.exp(y[p.source[k]] / 3) + s",
  ["terms of both signs"] = linked "s - z[k] + math.atan(y[i], z[k]) * p.w[k]",
  ["a helper with a power"] = linked "s + hill(math.abs(z[k]), p.n)",
  ["powers that differ"] = linked "s + math.abs(z[k]) ^ (p.w[k] + 1)",
  ["a branch in each link"] = linked "s + p.w[k] * ramp(z[k])",
  ["a maximum with an integer"] = linked "s + math.max(0, z[k]) + math.min(z[k], y[i])",
  ["a threshold in each link"] = linked "s + (z[k] > 0.5 and y[i] < 0.9 and p.w[k] or 0)",
  ["stores in branches"] = [[for i = 1, n do
    if y[i] > 0.5 then d[i] = z[i] * y[i] elseif y[i] > 0.2 then d[i] = 1 else d[i] = -z[i] end
    if z[i] > 0.5 then d[i] = 2 * d[i] end
    if z[i] > 0.7 then d[1] = y[i]; d[i] = d[1] + d[i] end end]],
  ["a variable that a closure sees change in a branch"] = [[local k = 0.0
    local function twice() return 2 * k end
    for i = 1, n do d[i] = y[i] * t; if y[i] > 0.5 then k = z[i]; d[i] = twice() end end]],
  ["a long product"] = linked "(s + 0.5) * math.cos(z[k])",
  ["a matrix with zeros"] = [[for i, row in ipairs(p.matrix) do local s = 0
    for j = 1, #row do if row[j] ~= 0 then s = s + row[j] * (y[j] - y[i]) end end d[i] = s end]],
  ["a list of edges"] = [[for i = 1, n do d[i] = -y[i] end
    for k, e in ipairs(p.edges) do d[e.to] = d[e.to] + e.w * math.sin(z[k] - y[e.to]) end]],
  ["lists of unequal length"] = [[for i = 1, n do local s = 0
    for _, e in ipairs(p.inputs[i]) do s = s + e.weight * y[e.from] end d[#d + 1] = s end]],
  ["a mean field"] = [[local mean = 0; for i = 1, n do mean = mean + y[i] / n end
    for i = 1, n do d[i] = math.cos(t * i) * (mean - y[i]) ^ 2 end]],
  ["a grid and a closure"] = [[local w = 10
    local function at(i, j) return y[(i - 1) % 15 * w + math.max(1, math.min(j, w))] end
    for c = 0, n - 1 do local i, j = c // w + 1, c % w + 1
      d[c + 1] = at(i - 1, j) + at(i + 1, j) + at(i, j - 1) + at(i, j + 1) - 4 * at(i, j) end]],
  ["fluxes in a table"] = [[local flux = { [0] = 0 }
    for i = 1, n do flux[i] = i < n and y[i] * (y[i + 1] - y[i]) or 0 end
    local i = 1; while i <= n do d[i] = flux[i] - flux[i - 1]; i = i + 1 end]],
  ["a variable that a closure sees change"] = [[local k = 0
    local function link() return z[k] * y[1] end
    for i = 1, n do k = k + 2; d[i] = link() end]],
}

---@param body string
---@return function
local function model(body)
  return compiled.source("local d = {}; " .. body .. " return d", PRELUDE)
end

describe("a long loop", function()
  local p = network()

  for name, body in pairs(BODIES) do
    it("with " .. name .. " has Lua's values and slopes", function()
      local context, rhs = compiled.new(NODES, delays), model(body)
      local bound, variant = assert(context:bind(rhs, p))
      assert.is_true(variant.loops > 0)
      math.randomseed(1)
      assert.equal("equal", context:compare(bound, rhs, p, context:point(compiled.ordinary)))
      local point, way, h = context:point(math.random), context:point(math.random), 1e-7
      local function moved(by)
        local there = { t = point.t, y = {}, z = {} }
        for _, part in ipairs { "y", "z" } do
          for i, value in ipairs(point[part]) do
            there[part][i] = value + by * way[part][i]
          end
        end
        return context:interpret(rhs, p, there)
      end
      local above, below = moved(h), moved(-h)
      for i, slope in ipairs(bound:evaluate(point.t, point.y, point.z, way.y, way.z)) do
        assert.near((above[i] - below[i]) / (2 * h), slope, 1e-5 * (1 + math.abs(slope)))
      end
    end)
  end

  it("decides as Lua does, although regrouping would tip the balance", function()
    local rhs = model(
      "for i = 1, n do local s = 0; for k = 1, 40 do s = s + math.sin(z[k] * i) ^ 3 end "
        .. "d[i] = (s >= p.sums[i] and 1 or 0) + (s <= p.sums[i] and 1 or 0) end"
    )
    local context, sums = compiled.new(NODES, delays), {}
    local point = context:point(math.random)
    for i = 1, NODES do
      sums[i] = 0
      for k = 1, 40 do
        sums[i] = sums[i] + math.sin(point.z[k] * i) ^ 3
      end
    end
    local bound = assert(context:bind(rhs, { sums = sums }))
    for _, sides in ipairs(bound:evaluate(0, point.y, point.z)) do
      assert.equal(2, sides)
    end
  end)

  it("leaves an error in one of its rounds to Lua", function()
    local context = compiled.new(NODES, delays)
    local rhs = model "for i = 1, n do assert(y[i] < 2); d[i] = y[i] * t end"
    local bound, point = assert(context:bind(rhs)), context:point(math.random)
    assert.equal("equal", context:compare(bound, rhs, {}, point))
    point.y[NODES - 3] = 2
    assert.equal("error", context:compare(bound, rhs, {}, point))
  end)

  it("is refused with the line of what it cannot do", function()
    local rhs = model "for i = 1, 1000 do\n d[i % n + 1] = i < 999 and t or\n z.typo end"
    local _, reason = compiled.new(NODES, delays):bind(rhs)
    assert.matches("model.lua:6: reads z.typo", reason, 1, true)
  end)

  -- stylua: ignore
  local changes = {
    { "a weight", 1, function(q) q.w[3000], q.edges[3000].w = 7.5, -2.5 end },
    { "a source", 2, function(q) q.source[3000] = q.source[3000] % NODES + 1 end },
    { "a weight to an integer", 2, function(q) q.w[3000] = 2 end },
    { "the number of edges", 2, function(q) q.edges[#q.edges] = nil end },
    { "a metatable", 2, function(q)
      setmetatable(q.edges[3000], { __index = { extra = 4.5 } }) end },
  }
  for _, change in ipairs(changes) do
    it("sees a change of " .. change[1], function()
      local context, q = compiled.new(NODES, delays), network()
      local rhs = model(
        linked "s + p.w[k] * y[p.source[k]]"
          .. " for _, e in ipairs(p.edges) do d[e.to] = d[e.to] + e.w * (e.extra or t) end"
      )
      assert(context:bind(rhs, q))
      change[3](q)
      local bound = assert(context:bind(rhs, q))
      assert.equal("equal", context:compare(bound, rhs, q, context:point(math.random)))
      assert.equal(change[2], context.compiler.compilations)
    end)
  end
end)
