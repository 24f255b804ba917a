local polydde = require "polydde"
local support = require "spec.bifurcation.support"

local close, at, kinds, scalar = support.close, support.at, support.kinds, support.scalar
local kernel = polydde.kernel

local function over(model, from, to, options)
  options = options or {}
  options.vary = { [options.name or "m"] = { from, to } }
  options.name = nil
  return polydde.bifurcation(model, options)
end

local function reasons(branch)
  return branch.ends[1].reason .. " " .. branch.ends[2].reason
end

-- Cycles x + i y = r exp(i t), where r grows at the rate growth(m, r^2).
local function rotor(growth)
  return support.model({ "x", "y" }, { m = 0 }, { x = 0.1, y = 0 }, function(_, s, _, p)
    local rate = growth(p.m, s.x ^ 2 + s.y ^ 2)
    return rate * s.x - s.y, s.x + rate * s.y
  end)
end

describe("equilibria", function()
  it("are switched to at a transcritical point, and their cycles found", function()
    local diagram = over(
      scalar({ m = 1 }, support.UNIT_LAG, function(x, past, p)
        return x * (p.m - past)
      end),
      -1,
      2
    )
    assert.equal("branch hopf", kinds(diagram))
    assert.near(0, diagram.points[1].params.m, 1e-9)
    assert.equal(3, #diagram.branches)
    local negative, zero = table.unpack(at(diagram, -0.5, "equilibrium"))
    close(-0.5, negative.min.x)
    assert.same({ false, true }, { negative.stable, zero.stable })
    close(support.cycles.hutchinson.period, at(diagram, 1.8, "cycle")[1].period)
  end)

  it("are followed once round a loop, through two pitchforks", function()
    local diagram = over(
      scalar({ m = 0 }, nil, function(x, _, p)
        return x * (1 - p.m ^ 2 - x ^ 2)
      end),
      -2,
      2
    )
    assert.equal("branch branch", kinds(diagram))
    close(-1, diagram.points[1].params.m, 1e-9)
    close(1, diagram.points[2].params.m, 1e-9)
    local found = at(diagram, 0.6, "equilibrium")
    assert.equal(3, #found)
    close(-0.8, found[1].min.x, 1e-9)
    close(0.8, found[3].min.x, 1e-9)
    assert.equal("closed closed", reasons(diagram.branches[found[1].branch]))
  end)

  it("get no branch point where two branches only pass close by", function()
    local diagram = over(
      scalar({ m = 0 }, nil, function(x, _, p)
        return 1e-6 + x * (p.m - x)
      end),
      -1,
      1
    )
    assert.equal("", kinds(diagram))
    close(0.5 + 2e-6, table.remove(at(diagram, 0.5, "equilibrium")).min.x, 1e-9)
  end)

  it("show a stable window between two crossings that are closer than a step", function()
    -- u turns stable at m = 0, and x and y turn unstable at m = 0.001.
    local history = { x = 0, y = 0, u = 0 }
    local model = support.model({ "x", "y", "u" }, { m = 0 }, history, function(_, s, _, p)
      local rate = p.m - 0.001 - s.x ^ 2 - s.y ^ 2
      return rate * s.x - s.y, s.x + rate * s.y, -p.m * s.u - s.u ^ 2
    end)
    local diagram = over(model, -1, 1)
    close(0.001, support.points(diagram, "hopf")[1].params.m)

    assert.matches("begin gently at m = 0.001", table.concat(diagram:sentences()))
  end)

  it("report two crossings that cannot be told apart", function()
    -- At m = 0, u and v turn stable just as x and y turn unstable.
    local states, history = { "x", "y", "u", "v" }, { x = 0, y = 0, u = 0, v = 0 }
    local model = support.model(states, { m = 0 }, history, function(_, s, _, p)
      return p.m * s.x - s.y, s.x + p.m * s.y, -p.m * s.u - 2 * s.v, 2 * s.u - p.m * s.v
    end)
    local diagram = over(model, -1, 1)
    assert.equal("hopf?", kinds(diagram))
    assert.matches("could not be located", table.concat(diagram.warnings))
    assert.near(0, diagram.points[1].value, 1e-4)
  end)

  it("locate a real root and a pair that cross together", function()
    -- At m = 0, u turns stable just as x and y turn unstable.
    local history = { x = 0, y = 0, u = 0 }
    local model = support.model({ "x", "y", "u" }, { m = 0 }, history, function(_, s, _, p)
      return p.m * s.x - s.y, s.x + p.m * s.y, -p.m * s.u - s.u ^ 2
    end)
    local diagram = over(model, -1, 1)
    assert.matches("branch", kinds(diagram))
    close(2 * math.pi, support.points(diagram, "hopf")[1].period)
    for _, point in ipairs(diagram.points) do
      assert.near(0, point.params.m, 1e-8)
    end
  end)

  it("start no cycles where many modes grow already", function()
    -- The Hopf points of x' = -m x(t - 1) are at pi / 2 + 2 pi k.
    local diagram = over(
      scalar({ m = 1 }, support.UNIT_LAG, function(x, past, p)
        return -p.m * past - x ^ 3
      end),
      1,
      21,
      { max_unstable = 2 }
    )
    local hopfs = support.points(diagram, "hopf")
    assert.equal(4, #hopfs)
    for k, point in ipairs(hopfs) do
      close(math.pi / 2 + 2 * math.pi * (k - 1), point.params.m)
      assert.equal(k <= 2, point.followed)
    end
    assert.matches("from 2 points at which more than 2 modes", diagram.warnings[1])
  end)

  it("that no run approaches are found from a guess", function()
    local model = scalar({ m = 1 }, nil, function(x, _, p)
      return (p.m - x) * (x - 10) * (x - 20)
    end)
    assert.equal(1, #over(model, 0, 2).branches)
    local found = at(over(model, 0, 2, { guess = { x = 19 } }), 1, "equilibrium")
    close(20, found[2].min.x)
  end)

  it("end where they run off to infinity, or the model is not defined", function()
    local diagram = over(
      scalar({ m = 1 }, nil, function(x, _, p)
        return 1 - p.m * x
      end),
      0,
      2
    )
    assert.equal("unbounded range", reasons(diagram.branches[1]))
    diagram = over(support.mackey_glass, -0.2, 0.4, { name = "tau" })
    assert.equal("undefined range", reasons(diagram.branches[1]))
    assert.near(0, diagram.branches[1][1].value, 1e-6)
    assert.matches("not defined beyond it: .*lag", diagram.warnings[1])
  end)

  it("keep what a history that is not constant conserves", function()
    local model = support.sir(function(t)
      return 0.99, 0.01 * math.exp(t / 50), 0
    end)
    local diagram = over(model, 0.03, 0.07, { name = "sigma" })
    assert.equal("branch", kinds(diagram))
    local expected = model:equilibrium { params = { sigma = 0.07 } }
    close(expected.I, at(diagram, 0.07, "equilibrium")[1].min.I, 1e-8)
  end)

  it("keep a quantity whose amount in transit is not linear", function()
    -- E less what has been infected within the last 3 days stays as it starts.
    local history = { S = 0.9, E = 0.02, I = 0.08 }
    local model = support.model({ "S", "E", "I" }, { m = 1 }, history, function(_, y, z, p)
      local infected, emerging = p.m * y.S * y.I, p.m * z.past.S * z.past.I
      return 0.1 * y.I - infected, infected - emerging, emerging - 0.1 * y.I
    end, { delays = { past = { lag = 3 } } })
    local endemic = at(over(model, 0.3, 1), 0.5, "equilibrium")[1]
    local offset = 0.02 - 3 * 0.5 * 0.9 * 0.08
    close((1 - 0.2 - offset) / 1.3, endemic.min.I, 1e-8)
  end)
end)

describe("cycles", function()
  it("join two Hopf points that lie within one step", function()
    local diagram = over(
      rotor(function(m, square)
        return 0.01 - m ^ 2 - square
      end),
      -5,
      4
    )
    assert.equal("hopf hopf", kinds(diagram))
    assert.equal(2, #diagram.branches)
    assert.equal("hopf hopf", reasons(diagram.branches[2]))
    close(-2, diagram.points[1].l1)
    close(math.sqrt(0.01 - 0.0999 ^ 2), at(diagram, 0.0999, "cycle")[1].max.x)
    close(math.sqrt(0.01 - 0.0999 ^ 2), at(diagram, -0.0999, "cycle")[1].max.x)
    assert.matches("die out gently", diagram:sentences()[2])
  end)

  it("are found with no Hopf point in the range", function()
    local diagram = over(support.hutchinson(), 1.7, 2, { name = "r" })
    assert.equal("", kinds(diagram))
    support.check_cycle(at(diagram, 1.8, "cycle")[1], support.cycles.hutchinson)
    assert.equal(2, #diagram:at(1.8))
  end)

  it("can be read between samples whose troughs differ by many decades", function()
    local diagram = over(support.hutchinson(), 1, 5, { name = "r" })
    assert.same({}, diagram.warnings)
    for r = 3.5, 4.95, 0.35 do
      -- Since x'/x = r (1 - x(t - 1)) has the mean 0, x has the mean 1.
      local found, sum = at(diagram, r, "cycle"), 0
      assert.equal(1, #found)
      for _, x in ipairs(found[1]:sample(2001).x) do
        sum = sum + x
      end
      close(1, (sum - found[1](0).x) / 2000)
    end
  end)

  it("have a torus point where a second mode sets in", function()
    -- On the cycle r^2 = m, and u' = -m u(t - 1) turns unstable at pi / 2.
    local history = { x = 0.1, y = 0, u = 0.1 }
    local model = support.model({ "x", "y", "u" }, { m = 1 }, history, function(_, s, z, p)
      local square = s.x ^ 2 + s.y ^ 2
      local rate = p.m - square
      return rate * s.x - 1.3 * s.y, 1.3 * s.x + rate * s.y, -square * z.past - s.u ^ 3
    end, { delays = { past = { of = "u", lag = 1 } } })
    local diagram = over(model, 1, 2)
    assert.equal("torus", kinds(diagram))
    close(math.pi / 2, diagram.points[1].params.m, 1e-7)
    close(math.pi ^ 2 / 1.3 - 2 * math.pi, diagram.points[1].angle)
    assert.is_false(at(diagram, 1.6, "cycle")[1].stable)
  end)

  it("are switched to where a symmetry breaks", function()
    -- On the cycle r^2 = 1 + m, and u' = (r^2 - 1.5 - u^2) u.
    local history = { x = 0.1, y = 0, u = 0 }
    local model = support.model({ "x", "y", "u" }, { m = 1 }, history, function(_, s, _, p)
      local square = s.x ^ 2 + s.y ^ 2
      local rate = 1 + p.m - square
      return rate * s.x - s.y, s.x + rate * s.y, (square - 1.5 - s.u ^ 2) * s.u
    end)
    local diagram = over(model, 0, 1)
    assert.equal("branch", kinds(diagram))
    close(0.5, diagram.points[1].params.m)
    local heights = {}
    for i, cycle in ipairs(at(diagram, 0.75, "cycle")) do
      heights[i] = cycle.max.u
      assert.equal(math.abs(cycle.max.u) > 0.1, cycle.stable)
    end
    table.sort(heights)
    assert.equal(3, #heights)
    close(-0.5, heights[1])
    close(0.5, heights[3])
  end)

  it("end at a homoclinic orbit", function()
    -- It lies at -0.8645 (Strogatz, Nonlinear Dynamics and Chaos, section 8.4).
    local model = support.model({ "x", "y" }, { m = -1 }, { x = 1.01, y = 0 }, function(_, s, _, p)
      return s.y, p.m * s.y + s.x - s.x ^ 2 + s.x * s.y
    end)
    local branch = table.remove(over(model, -1.2, -0.5).branches)
    assert.equal("hopf homoclinic", reasons(branch))
    assert.near(-0.8645, branch[#branch].value, 1e-4)
  end)

  it("do not depend on the size or the offset of the state", function()
    for _, frame in ipairs { { 1e9, 0 }, { 1e-9, 0 }, { 1, 1000 } } do
      local unit, offset = table.unpack(frame)
      local model = scalar({ m = 1 }, support.UNIT_LAG, function(x, past, p)
        return p.m * (x - offset) * (1 - (past - offset) / unit)
      end, { history = { x = offset + 0.9 * unit } })
      local diagram = over(model, 1, 2)
      assert.same({}, diagram.warnings)
      close(-0.2141309224 / unit ^ 2, support.points(diagram, "hopf")[1].l1, 1e-5)
      close(2.298533822, (at(diagram, 1.8, "cycle")[1].max.x - offset) / unit)
    end
  end)

  it("of a forced model fold, while its period varies", function()
    -- w' = (-0.1 + i + i |w|^2) w + 0.1 exp(i m t) has |w|^2 = s,
    -- where s (0.01 + (1 + s - m)^2) = 0.01.
    local model = support.model({ "x", "y" }, { m = 1 }, { x = 0, y = 0 }, function(t, s, _, p)
      local turn = 1 + s.x ^ 2 + s.y ^ 2
      return -0.1 * s.x - turn * s.y + 0.1 * math.cos(p.m * t),
        -0.1 * s.y + turn * s.x + 0.1 * math.sin(p.m * t)
    end)
    local diagram = over(model, 0.5, 2.5, {
      period = function(p)
        return 2 * math.pi / p.m
      end,
    })
    assert.equal("cycle_fold cycle_fold", kinds(diagram))
    for _, point in ipairs(diagram.points) do
      local s, detuning = point.max.x ^ 2, 1 + point.max.x ^ 2 - point.params.m
      assert.near(0, 0.01 + detuning ^ 2 + 2 * s * detuning, 1e-6)
    end
    local found = at(diagram, 1.7, "cycle")
    assert.equal(3, #found)
    for i, cycle in ipairs(found) do
      local s = cycle.max.x ^ 2
      close(0.01, s * (0.01 + (1 + s - 1.7) ^ 2))
      assert.equal(i ~= 2, cycle.stable)
    end
  end)

  it("stop at a kink, and say so", function()
    local diagram = over(
      scalar({ m = 2 }, support.UNIT_LAG, function(x, past, p)
        return -p.m * math.min(past, 0.3) - x ^ 3
      end),
      1,
      1.8
    )
    local branch = diagram.branches[2]
    assert.equal("hopf refused", reasons(branch))
    assert.near(0.3, branch[#branch].max.x, 0.005)
    assert.matches('kink or a jump of the model (state "x")', diagram.warnings[1], 1, true)
  end)
end)

describe("other kinds of equation:", function()
  it("a renewal equation gets its diagram", function()
    -- x = m times the mean of x (1 - x) over lags from 1 to 3. Its first cycles are
    -- 1/2 + pi / 4m + A sin(pi t / 2), with A^2 = 1/2 - 1/m - (pi / 2m^2) (1 + pi / 4).
    local past = {
      kernel = kernel.uniform { min = 1, max = 3 },
      of = function(_, y)
        return y.x * (1 - y.x)
      end,
    }
    local diagram = over(
      scalar({ m = 3 }, past, function(x, mean, p)
        return p.m * mean - x
      end, { algebraic = { "x" } }),
      0.5,
      4.2
    )
    assert.equal("branch hopf", kinds(diagram))
    close(1, diagram.points[1].params.m)
    close(2 + math.pi / 2, diagram.points[2].params.m)
    local cycle = at(diagram, 4, "cycle")[1]
    local swing = math.sqrt(0.25 - math.pi / 32 * (1 + math.pi / 4))
    support.check_cycle(
      cycle,
      { period = 4, min = 0.5 + math.pi / 16 - swing, max = 0.5 + math.pi / 16 + swing }
    )
  end)

  it("a mass matrix may vary", function()
    local model = support.hutchinson {
      params = { r = 3.6, m = 2 },
      mass = function(p)
        return { { p.m } }
      end,
    }
    local diagram = over(model, 1.8, 3)
    close(7.2 / math.pi, diagram.points[1].params.m)
    close(-0.2141309224, diagram.points[1].l1)
    support.check_cycle(at(diagram, 2, "cycle")[1], support.cycles.hutchinson)
  end)
end)
