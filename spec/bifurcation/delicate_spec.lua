-- Diagrams with points that lie close together, coincide or are degenerate, and with odd scales.
local polydde = require "polydde"
local shell = require "spec.support.shell"
local support = require "spec.bifurcation.support"

local close, at, kinds, scalar = support.close, support.at, support.kinds, support.scalar

local function over(model, from, to, options)
  options = options or {}
  options.vary = { m = { from, to } }
  return polydde.bifurcation(model, options)
end

describe("a narrow window of instability", function()
  it("is found in a range of any width", function()
    local model = scalar({ m = 1 }, function(p)
      return { of = "x", kernel = polydde.kernel.gamma { shape = 2, mean = p.m } }
    end, function(x, past)
      return -x - 8.05 * past - x ^ 3
    end)
    -- By Routh and Hurwitz, (s + 1)(1 + s m / 2)^2 + 8.05 has roots on the axis where
    -- m^2 - 4.05 m + 4 = 0.
    local half = math.sqrt(4.05 ^ 2 - 16) / 2
    for _, to in ipairs { 50, 5000 } do
      local diagram = over(model, 0.1, to)
      assert.equal("hopf hopf", kinds(diagram))
      close(2.025 - half, diagram.points[1].value)
      close(2.025 + half, diagram.points[2].value)
    end
  end)

  it("is found in the first step, and behind a slower root", function()
    local history = { x = 0.1, y = 0, u = 0 }
    local model = support.model({ "x", "y", "u" }, { m = 0 }, history, function(_, s, _, p)
      local growth = 1e-6 - (p.m - 0.5) ^ 2 - s.x ^ 2 - s.y ^ 2
      return growth * s.x - s.y, growth * s.y + s.x, -1e-5 * s.u
    end)
    for _, to in ipairs { 1.3, 7 } do
      local diagram = over(model, 0, to)
      assert.equal("hopf hopf", kinds(diagram))
      close(0.499, diagram.points[1].value)
      close(0.501, diagram.points[2].value)
    end
  end)

  it("is found on a cycle", function()
    -- Across the unit circle, u and v turn at 0.3 and grow at a rate that is positive near m = 1.
    local states, history = { "x", "y", "u", "v" }, { x = 1, y = 0, u = 0, v = 0 }
    local model = support.model(states, { m = 1 }, history, function(_, s, _, p)
      local radial, rate = 1 - s.x ^ 2 - s.y ^ 2, 0.05 / math.sqrt(1 + (30 * (p.m - 1)) ^ 2)
      rate = rate - 0.05 / math.sqrt(1.09)
      return radial * s.x - s.y, radial * s.y + s.x, rate * s.u - 0.3 * s.v, rate * s.v + 0.3 * s.u
    end)
    local diagram = over(model, 0.2, 3)
    local points = support.points(diagram, "torus")
    assert.equal(2, #points)
    close(0.99, points[1].value)
    close(1.01, points[2].value)
  end)
end)

describe("a diagram", function()
  it("takes the other branch at a forced model's transcritical point", function()
    local model = scalar({ m = 1 }, nil, function(x, _, p, t)
      return (2 - p.m + math.cos(2 * math.pi * t)) * x - x ^ 2
    end, { history = { x = 0.1 } })
    local cycles = at(over(model, 0.5, 3, { period = 1 }), 2.5, "cycle")
    assert.equal(2, #cycles)
    assert.is_false(cycles[1].stable)
    assert.near(0, cycles[2].max.x, 1e-9)
    close(math.exp(-0.5), cycles[2].multipliers[1].re, 1e-5)
  end)

  it("does not depend on the unit of a state whose history says nothing of it", function()
    for _, case in ipairs { { 1e-12, 0 }, { 1e-10, 0 }, { 1e-7, 1 }, { 1e12, 0 } } do
      local unit = case[1]
      local diagram = over(
        scalar({ m = 0.1 }, nil, function(x, _, p)
          return unit * (p.m - x / unit + 1.8 * x ^ 2 / (unit ^ 2 + x ^ 2))
        end, { history = { x = case[2] } }),
        0,
        1
      )
      assert.equal("fold fold", kinds(diagram))
      for _, point in ipairs(diagram.points) do
        local u = point.max.x / unit
        close(3.6 * u, (1 + u ^ 2) ^ 2)
        close(u - 1.8 * u ^ 2 / (1 + u ^ 2), point.value)
      end
    end
  end)

  it("says that van der Pol's Hopf point is degenerate", function()
    local model = support.model({ "x", "v" }, { m = 1 }, { x = 1, v = 0 }, function(_, s, _, p)
      return s.v, p.m * (1 - s.x ^ 2) * s.v - s.x
    end)
    local diagram = over(model, -1, 1)
    assert.same({}, support.points(diagram, "cycle_fold"))
    assert.equal(0, support.points(diagram, "hopf")[1].l1)
    assert.equal("vertical", diagram.branches[2].ends[2].reason)
    assert.matches("degenerate Hopf point", table.concat(diagram:sentences()))
  end)

  it("locates the fold and the Hopf point that coincide in Roessler's system", function()
    local history = { x = 1, y = 1, z = 0 }
    local model = support.model({ "x", "y", "z" }, { m = 1 }, history, function(_, s, _, p)
      return -s.y - s.z, s.x + 0.2 * s.y, 0.2 + s.z * (s.x - p.m)
    end)
    -- At m = 2 a the characteristic polynomial is s (s^2 + 2 - a^2).
    local diagram = over(model, 0.3, 2)
    local fold, hopf = support.points(diagram, "fold")[1], support.points(diagram, "hopf")[1]
    assert.equal(2, #diagram.points)
    close(0.4, fold.value)
    close(0.4, hopf.value)
    close(2 * math.pi / 1.4, hopf.period)
    assert.is_nil(hopf.l1)
  end)

  it("leaves unstable cycles of a negative population for last, and for those who ask", function()
    local model = scalar({ m = 5 }, support.UNIT_LAG, function(x, past, p)
      return p.m * past * math.exp(-past) - x
    end)
    -- The zero state has a Hopf point at m = 5.01, and the positive state one at m = 26.1.
    local diagram = over(model, 0.5, 27)
    assert.is_true(diagram.branches[3][2].stable)
    assert.equal("negative", diagram.branches[4].ends[2].reason)
    assert.equal("range", over(model, 0.5, 5.1, { max_unstable = 7 }).branches[3].ends[2].reason)
  end)
end)

describe("model:cycle", function()
  it("follows a population through a trough of 1e-60", function()
    -- By integrating log x.
    local cycle = support.hutchinson():cycle { params = { r = 5 } }
    close(29.885375, cycle.period)
    close(54.78324, cycle.max.x)
  end)
end)

describe("polydde bifurcation", function()
  it("names a conserved quantity in its summary, and prints other formats", function()
    local command = "polydde bifurcation scripts/sir.lua --vary a=30:40 --format "
    assert.matches("conserves 2 quantities", shell.run(command .. "summary").stdout)
    assert.matches('"format_version"', shell.run(command .. "json").stdout)
    assert.matches("format_version", shell.run(command .. "csv").stdout)
  end)
end)
