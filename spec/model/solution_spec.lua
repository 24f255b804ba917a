local models = require "spec.support.models"
local polydde = require "polydde"
local shell = require "spec.support.shell"

local function fails(method, solution, argument, ...)
  models.fails(function()
    return method and solution[method](solution, argument) or solution(argument)
  end, ...)
end

describe("a solution", function()
  local solution
  setup(function()
    solution = models.feedback():solve { rtol = 1e-10, atol = 1e-12 }
  end)

  it("gives the state in the history and in the solved span, and nowhere else", function()
    assert.same({ x = 1 }, solution(-0.5))
    assert.near(-1 / 6, solution(3).x, 1e-10)
    fails(nil, solution, 3.01, "t = 3.01 is outside the solved span, 0 to 3")
    fails(nil, solution, 0 / 0, "expected a finite time, got NaN")
    fails("sample", solution, { 1, 4 }, "sample: t = 4 is outside the solved span")
    fails("delays", solution, -1, "delays: t = -1 is outside the solved span")
  end)

  it("takes a time that passes the end only by rounding as the end", function()
    local short = models.feedback():solve { tspan = { 0, 0.3 } }
    assert.near(0.7, short(3 * 0.1).x, 1e-15)
  end)

  it("gives its extremes, between the steps too", function()
    -- x = 1 - t + (t - 1)^2 / 2 on [1, 2], and its least value is x(2) = -1/2.
    local least, greatest = solution:extremes()
    assert.near(-1 / 2, least.x, 1e-10)
    assert.equal(1, greatest[1])
    least, greatest = solution:extremes(0.25, 1.5)
    assert.near(-3 / 8, least.x, 1e-10)
    assert.near(3 / 4, greatest.x, 1e-10)
    fails("extremes", solution, -1, "extremes: t = -1 is outside the solved span")
    fails("extremes", solution, 4, "expected at least from = 4")
    local sparse = models.feedback { options = { at = 3 } }
    fails("extremes", sparse:solve(), 0, "solve without `at`")
    assert.equal(1, select(2, sparse:solve({ at = false }):extremes()).x)
    assert.near(-1 / 2, polydde.sweep(sparse, { vary = { rate = { 1 } } })[1].x_min, 1e-6)
  end)

  it("warns once of what was set aside in a kernel's file", function()
    local dir <close> = shell.directory { ["bins.csv"] = "day,n\n1,2\n2,\nSource: a survey\n" }
    local kernel =
      polydde.kernel.histogram { file = dir.path .. "/bins.csv", edges = "day", counts = "n" }
    local delays = { past = { of = "x", kernel = kernel }, again = { kernel = kernel } }
    local warnings = models.feedback({ delays = delays }):solve().warnings
    assert.equal(1, #warnings)
    assert.matches("bins.csv", warnings[1], 1, true)
  end)

  it("samples while a history function samples another solution", function()
    local outer = models.feedback {
      history = function(t)
        return solution:sample({ -t, 0 }).x[1]
      end,
    }
    assert.near(0.75, outer:solve():sample({ -0.25, -0.5 }).x[1], 1e-10)
  end)

  it("samples even times, or a list in any order", function()
    local even = solution:sample(4)
    assert.same({ 0, 1, 2, 3 }, even.t)
    for i, exact in ipairs { 1, 0, -1 / 2, -1 / 6 } do
      assert.near(exact, even.x[i], 1e-10)
    end
    local listed = solution:sample { 3, -1, 2, 2 }
    assert.same({ t = { 3, -1, 2, 2 }, x = { even.x[4], 1, even.x[3], even.x[3] } }, listed)
    assert.same({ t = {}, x = {} }, solution:sample {})
    assert.equal(1001, #solution:sample().x)
    assert.equal(even.x[2], solution:sample(30001).x[10001])
  end)

  it("describes its run", function()
    assert.same({ 0, 3 }, solution.tspan)
    assert.same({ rate = 1 }, solution.params)
    assert.same({}, solution.events)
    assert.same({}, solution.warnings)
    assert.is_true(solution.stats.evaluations > solution.stats.steps)
    assert.equal("bs23", models.feedback():solve({ integrator = "bs23" }).stats.integrator)
  end)

  it("gives the moments of a polynomial kernel", function()
    local kernel = polydde.kernel.beta { min = 1, max = 2, p = 1, q = 1 }
    local windowed = models.feedback({ delays = { past = { of = "x", kernel = kernel } } }):solve()
    local moments = windowed:moments("past", 0.5)
    assert.equal(3, #moments)
    for i, exact in ipairs { 1, 3 / 2, 7 / 3 } do
      assert.near(exact, moments[i], 1e-12)
    end
    fails("moments", windowed, "pats", 'unknown delay "pats" (did you mean "past"?)')
    models.fails(function()
      solution:moments("past", 1)
    end, 'delay "past" has no polynomial kernel')
  end)
end)

describe("solve options", function()
  it("lie over the model's own, and leave the model as it was", function()
    local model = models.feedback { options = { integrator = "bs23", max_step = 0.01 } }
    local solution = model:solve { params = { rate = 2 }, tspan = { 5, 6 }, integrator = "dp5" }
    assert.near(-1, solution(6).x, 1e-12)
    assert.equal("dp5", solution.stats.integrator)
    assert.is_true(solution.stats.steps >= 100)
    assert.near(0, model:solve()(1).x, 1e-12)
    assert.equal("bs23", model:solve().stats.integrator)
  end)

  it("take atol by state", function()
    local model = polydde.model {
      states = { "still", "tiny" },
      history = { 1, 1e-12 },
      rhs = function(_, y)
        return 0, -y.tiny
      end,
      tspan = { 0, 10 },
    }
    local tiny = model:solve({ atol = { tiny = 1e-25 } })(10).tiny
    assert.near(1, tiny / (1e-12 * math.exp(-10)), 1e-4)
  end)
end)

describe("at", function()
  local model = models.feedback()

  it("keeps those times, in the order given, and the delays there", function()
    local solution, whole = model:solve { at = { 3, 0.5, 2, 2 } }, model:solve()
    assert.same(whole:sample { 3, 0.5, 2, 2 }, solution:sample())
    assert.near(-1 / 2, solution:delays(3).past, 1e-6)
    fails(nil, solution, 1.5, "t = 1.5 was not kept")
    fails("sample", solution, 10, "only the times of `at` were kept")
  end)

  it("takes a count", function()
    assert.same(model:solve():sample(31), model:solve({ at = 31 }):sample())
  end)

  it("can leave out the delays", function()
    fails("delays", model:solve { at = 4, keep_delays = false }, 1, "keep_delays = true")
  end)

  it("gives the times that were reached before a stop", function()
    local stopping = models.feedback { events = { { at = { 1.5 }, stop = true } } }
    assert.same({ 0, 1 }, stopping:solve({ at = 4 }):sample().t)
    assert.same({ 1 }, stopping:solve({ at = { 2, 1 } }):sample().t)
    assert.same({ 0, 1.5 }, stopping:solve():sample(2).t)
  end)
end)

describe("a failure", function()
  local function failure_of(changes, options, ...)
    return models.fails(function()
      models.feedback(changes):solve(options)
    end, ...)
  end

  it("has a code, a time, a remedy and the part that was solved", function()
    local function square(_, y)
      return y.x ^ 2
    end
    local failure =
      failure_of({ rhs = square }, nil, "the solve failed at t = ", "blows up", "tspan")
    assert.equal("blow_up", failure.code)
    assert.near(1, failure.t, 1e-3)
    assert.near(2, failure.solution(0.5).x, 1e-4)
    assert.equal("> " .. tostring(failure), "> " .. failure)
  end)

  it("names the state that is NaN", function()
    local function undefined(t)
      return t > 2 and 0 / 0 or 1
    end
    local failure = failure_of({ rhs = undefined }, nil, "NaN", 'state "x"')
    assert.equal("not_finite", failure.code)
    assert.near(2, failure.t, 1e-6)
  end)

  it("names the delay whose lag is out of bounds", function()
    local function falling(t)
      return 1 - t
    end
    local delays = { past = { of = "x", lag = falling } }
    assert.near(1, failure_of({ delays = delays }, nil, "negative", 'delay "past"').t, 1e-3)
    delays = { past = { of = "x", lag = math.exp, max_lag = 2 } }
    local failure = failure_of({ delays = delays }, nil, "max_lag", 'delay "past"')
    assert.near(math.log(2), failure.t, 1e-3)
  end)

  it("says when max_steps is used up", function()
    local failure = failure_of({}, { max_step = 0.01, max_steps = 10 }, "max_steps")
    assert.equal("too_many_steps", failure.code)
  end)

  it("says when a kernel has no equivalent system", function()
    local delays = { past = { kernel = polydde.kernel.lognormal { mu = 0, sigma = 1 }, of = 1 } }
    failure_of({ delays = delays }, { method = "equivalent" }, '"equivalent"', 'delay "past"')
  end)
end)

describe("a warning", function()
  it("is text that names the remedy", function()
    local function stiff(t, y)
      return -1e4 * (y.x - math.cos(t))
    end
    local warnings = models.feedback({ rhs = stiff }):solve({ integrator = "dp5" }).warnings
    assert.matches("looks stiff.*dp5.*radau5", warnings[1])
  end)
end)
