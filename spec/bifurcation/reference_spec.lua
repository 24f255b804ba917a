local polydde = require "polydde"
local support = require "spec.bifurcation.support"

local close, at, check_cycle, cycles =
  support.close, support.at, support.check_cycle, support.cycles

local function diagram_of(model, name, from, to, params)
  local diagram = polydde.bifurcation(model, { vary = { [name] = { from, to } }, params = params })
  assert.same({}, diagram.warnings)
  return diagram
end

describe("the diagram of", function()
  it("Hutchinson's equation, out to its spiky orbits", function()
    local diagram = diagram_of(support.hutchinson(), "r", 1, 3)
    assert.equal("hopf", support.kinds(diagram))
    close(math.pi / 2, diagram.points[1].params.r)
    close(4, diagram.points[1].period)
    close(-0.2141309224, diagram.points[1].l1)
    check_cycle(at(diagram, 1.8, "cycle")[1], cycles.hutchinson)
    check_cycle(at(diagram, 3, "cycle")[1], cycles.spiky)
    assert.same({}, at(diagram, 1.5, "cycle"))
  end)

  it("Mackey-Glass, with its doubled branches", function()
    local diagram = diagram_of(support.mackey_glass, "tau", 0.2, 2)
    assert.equal("hopf doubling doubling doubling doubling", support.kinds(diagram))
    local hopf, first, second = table.unpack(diagram.points)
    close(0.470819628936, hopf.params.tau)
    close(-13.34251655, hopf.l1)
    close(1.324921526, first.params.tau)
    close(3.919649608, first.period)
    close(1.579296194, second.params.tau)
    close(9.48634557, second.period)
    local found = at(diagram, 1.5, "cycle")
    assert.equal(2, #found)
    check_cycle(found[1], {
      -1.289045869,
      0.227130997,
      period = 4.2983040252,
      min = 0.580923266463,
      max = 1.22728347489,
    })
    check_cycle(found[2], cycles.doubled)
    assert.is_false(diagram.points[5].followed)
  end)

  it("the SIR model, which conserves two quantities", function()
    local diagram = diagram_of(support.sir(), "a", 30, 200)
    assert.equal("hopf", support.kinds(diagram))
    close(103.36042309, diagram.points[1].params.a)
    close(0.024186536079, 2 * math.pi / diagram.points[1].period)
    check_cycle(at(diagram, 150, "cycle")[1], cycles.sir)
    assert.matches(
      "Oscillations begin gently at a = 103.36, with period 259.8",
      diagram:sentences()[1],
      1,
      true
    )
  end)

  it("logistic growth under a gamma kernel", function()
    local diagram = diagram_of(support.gamma, "r", 2, 4.2)
    assert.equal("hopf", support.kinds(diagram))
    close(3.085367765601, diagram.points[1].params.r)
    close(-0.06869908, diagram.points[1].l1)
    check_cycle(at(diagram, 4, "cycle")[1], cycles.gamma)
  end)

  it("the same over the kernel's shape", function()
    -- With omega = k tan(pi / 2k), the onset r = omega / cos(pi / 2k)^k is 4 at k = 2.
    local diagram = diagram_of(support.gamma, "k", 0.7, 2.6)
    assert.equal("hopf", support.kinds(diagram))
    close(2, diagram.points[1].params.k)
    close(math.pi, diagram.points[1].period)
    check_cycle(at(diagram, 2.5, "cycle")[1], cycles.gamma)
  end)

  it("a bistable neuron", function()
    local model = support.scalar({ mu = 0 }, support.UNIT_LAG, function(x, past, p)
      return p.mu - x + 2 * support.tanh(past)
    end)
    local diagram = diagram_of(model, "mu", -1, 1)
    assert.equal("fold fold", support.kinds(diagram))
    close(-0.532839975354, diagram.points[1].params.mu)
    close(0.532839975354, diagram.points[2].params.mu)
    local found = at(diagram, 0.53, "equilibrium")
    assert.same({ true, false, true }, { found[1].stable, found[2].stable, found[3].stable })
    for _, equilibrium in ipairs(found) do
      assert.near(0, 0.53 - equilibrium.min.x + 2 * support.tanh(equilibrium.max.x), 1e-10)
    end
  end)

  it("a cutting tool, whose cycles fold", function()
    local model = support.model({ "x", "v" }, { w = 0.1 }, { x = 0.1, v = 0 }, function(_, y, z, p)
      local d = z.past - y.x
      return y.v, -0.1 * y.v - y.x + p.w * (d + 0.2 * d ^ 2 + 0.5 * d ^ 3 - 0.2 * d ^ 5)
    end, { delays = { past = { of = "x", lag = 4.5 } } })
    local diagram = diagram_of(model, "w", 0.05, 0.15)
    assert.equal("cycle_fold hopf", support.kinds(diagram))
    close(0.0819146975653, diagram.points[1].params.w)
    close(0.10505943711, diagram.points[2].params.w)
    close(0.0524420405, diagram.points[2].l1)
    local small, large = table.unpack(at(diagram, 0.095, "cycle"))
    close(0.402268304663, small.max.x)
    close(1.039076162, small.multipliers[1].re)
    close(1.1960340484, large.max.x)
    assert.same({ false, true }, { small.stable, large.stable })
    assert.matches("loses stability abruptly", diagram:sentences()[2])
  end)

  it("a lag that depends on the state", function()
    local diagram = diagram_of(support.state_dependent, "k", 2, 3.5)
    assert.equal("hopf", support.kinds(diagram))
    close(3.03960512241, diagram.points[1].params.k)
    close(-0.6066599, diagram.points[1].l1)
    check_cycle(at(diagram, 3.2, "cycle")[1], cycles.state_dependent)
  end)

  it("a model that is not compiled", function()
    local diagram =
      polydde.bifurcation(support.hutchinson(), { vary = { r = { 1, 2 } }, compile = false })
    close(-0.2141309224, diagram.points[1].l1)
    check_cycle(at(diagram, 1.8, "cycle")[1], cycles.hutchinson)
  end)
end)
