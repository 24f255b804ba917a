local models = require "spec.support.models"
local polydde = require "polydde"
local reference = require "spec.support.reference"
local shell = require "spec.support.shell"
local tiny = require "spec.support.tiny_models"

--- u = sin t and v = cos t. The error of the phase grows with the span.
local function circle(finish, options)
  options.tspan = { 0, finish }
  return tiny.load(tiny.circle):solve(options)
end

local function true_error(solution, to)
  local worst = 0
  for i = 0, 500 do
    local t = (to or solution.tspan[2]) * i / 500
    worst = math.max(worst, math.abs(solution(t).u - math.sin(t)))
  end
  return worst
end

local LORENZ = [[
  states = 3, history = { 1, 1, 20 }, tspan = { 0, 2000 },
  rhs = function(_, y)
    return 10 * (y[2] - y[1]), y[1] * (28 - y[3]) - y[2], y[1] * y[2] - 8 / 3 * y[3]
  end]]

describe("accuracy", function()
  for _, accuracy in ipairs { 1e-4, 1e-7, 1e-10 } do
    it(("of %g is met over a long run, and the estimate is a bound"):format(accuracy), function()
      local solution = circle(3000, { accuracy = accuracy })
      assert.same({}, solution.warnings)
      assert.equal(3000, solution.stats.reliable_until)
      assert.is_true(true_error(solution) <= solution.stats.error)
      assert.is_true(solution.stats.error <= accuracy)
    end)
  end

  it("is what a plain solve misses there, with no estimate", function()
    local solution = circle(3000, {})
    assert.is_true(true_error(solution) > 1e-6)
    assert.is_nil(solution.stats.error)
  end)

  it("does not depend on the output times", function()
    local whole, kept = circle(3000, { accuracy = 1e-5 }), circle(3000, { accuracy = 1e-5, at = 2 })
    assert.equal(whole(3000).u, kept(3000).u)
    assert.equal(whole.stats.error, kept.stats.error)
  end)

  it("warns when rounding keeps it from being met", function()
    local solution = circle(3000, { accuracy = 1e-14 })
    assert.matches("holds to 1e-14 only up to t = ", solution.warnings[1], 1, true)
    assert.is_true(solution.stats.reliable_until < 3000)
  end)

  it("says how long a chaotic run holds, and solves the rest only once", function()
    local calls = 0
    local model = tiny.load(tiny.source(LORENZ))
    local function count()
      calls = calls + 1
    end
    model:solve { progress = count }
    local plain = calls
    local solution = model:solve { accuracy = 1e-4, progress = count }
    assert.is_true(calls - plain < 1.5 * plain)
    assert.matches("chaotic", solution.warnings[1])
    assert.equal(2000, solution.tspan[2])
    local holds = solution.stats.reliable_until
    assert.is_true(holds > 2 and holds < 40)
    local fine = model:solve { rtol = 1e-13, tspan = { 0, holds } }
    assert.near(fine(holds)[1], solution(holds)[1], 3e-4 * 20)
  end)

  it("is not deceived when breakpoints dictate the steps", function()
    local jumps = {}
    for i = 1, 3000 do
      jumps[i] = i / 50
    end
    local model = require "polydde.model.derive"(tiny.load(tiny.source(LORENZ)), { jumps = jumps })
    local solution = model:solve { accuracy = 1e-4, integrator = "dop853", tspan = { 0, 60 } }
    assert.is_true(solution.stats.reliable_until < 60)
  end)

  it("looks for a pulse with shorter steps where switches cannot be seen", function()
    local model = models.feedback {
      rhs = function(t)
        return t > 37 and t < 37.5 and 1 or 0
      end,
      tspan = { 0, 100 },
      options = { compile = false },
    }
    assert.equal(1, model:solve()(100).x)
    assert.near(1.5, model:solve { accuracy = 1e-4 }(100).x, 1e-4)
  end)

  it("allows for jumps whose times differ a little between solves", function()
    local function reset(_, y)
      y.x = 1
    end
    local function threshold(_, y)
      return y.x - 0.5
    end
    local model = require "polydde.model.derive"(tiny.load(tiny.decay), {
      events = { { when = threshold, apply = reset } },
    })
    local solution = model:solve { accuracy = 1e-6, tspan = { 0, 20 } }
    assert.same({}, solution.warnings)
    assert.near(28 * math.log(2), solution.events[28].t, 1e-6)
  end)

  it("counts the error of a quadrature's nodes", function()
    local kernel = polydde.kernel.uniform { min = 0.5, max = 2 }
    local model = models.feedback { delays = { past = { of = "x", kernel = kernel } } }
    local solution = model:solve { accuracy = 1e-6, method = "quadrature", nodes = 2 }
    assert.matches("Raise `nodes`", solution.warnings[1], 1, true)
  end)

  it("solves again, more tightly, if the solver's own error may have caused a failure", function()
    local model = require "polydde.model.derive"(tiny.load(tiny.circle), {
      events = {
        {
          at = 2000,
          apply = function(_, y)
            local off_circle = math.abs(y.u ^ 2 + y.v ^ 2 - 1) > 1e-6
            y.u = off_circle and 1e300 or y.u
          end,
        },
      },
      rhs = function(_, y)
        return y.v + math.max(y.u - 10, 0) ^ 2, -y.u
      end,
      tspan = { 0, 2001 },
    })
    assert.is_false((pcall(model.solve, model)))
    assert.near(math.sin(2001), model:solve { accuracy = 1e-4 }(2001).u, 1e-4)
  end)

  it("keeps the first answer, with a warning, if a tighter solve fails", function()
    local steps = circle(3000, { at = 2, integrator = "dp5" }).stats.steps
    local solution =
      circle(3000, { accuracy = 1e-4, at = 2, integrator = "dp5", max_steps = steps + 10 })
    assert.equal(steps, solution.stats.steps)
    assert.matches("could be checked only up to t = .*too many steps", solution.warnings[1])
    assert.equal(math.huge, solution.stats.error)
  end)

  it("leaves a failure and a cancellation as they are", function()
    assert.equal(
      "blow_up",
      models.fails(function()
        tiny.load(tiny.blow_up):solve { accuracy = 1e-6 }
      end).code
    )
    local last = 0
    local function cancel_second_solve(t)
      local going_on = t >= last
      last = t
      return going_on
    end
    assert.equal(
      "cancelled",
      models.fails(function()
        circle(100, { accuracy = 1e-6, progress = cancel_second_solve })
      end).code
    )
  end)

  -- The first is singular where its lag vanishes, and the others all but jump.
  local MAY_WARN = {
    ["singular_neutral.lua"] = true,
    ["threshold_tight.lua"] = true,
    ["sawtooth_tight.lua"] = true,
  }

  for _, path in ipairs(shell.glob "spec/cases/*/*.lua") do
    it("is met on " .. path, function()
      local expected = reference.columns(shell.read((path:gsub("lua$", "csv"))))
      for _, accuracy in ipairs { 1e-4, 1e-7 } do
        local solution = dofile(path):solve { accuracy = accuracy, at = expected.t }
        local has_warned = MAY_WARN[path:match "[^/]*$"] and #solution.warnings > 0
        assert.is_true(has_warned or #solution.warnings == 0, solution.warnings[1])
        local gap = reference.error(expected, solution:sample())
        assert.is_true(has_warned or gap <= 3 * accuracy, ("%.2g at %g"):format(gap, accuracy))
      end
    end)
  end
end)

describe("the check of polydde run", function()
  local function run(source, flags)
    local dir <close> = shell.directory { ["m.lua"] = source }
    local outcome = dir:run("polydde run m.lua " .. flags)
    assert.equal(0, outcome.status, outcome.stderr)
    return outcome, tiny.rows(outcome.stdout)
  end

  local function error_at_end(flags, source)
    local outcome, rows = run(source or tiny.circle, "--tspan 0,3e4 --at 3e4 " .. flags)
    return math.abs(rows[1].u - math.sin(3e4)) + math.abs(rows[1].v - math.cos(3e4)), outcome.stderr
  end

  it("tightens the default tolerances, unless it is turned off", function()
    local checked, said = error_at_end ""
    assert.is_true(checked < 1e-4)
    assert.equal("", said)
    assert.is_true(error_at_end "--no-check" > 1e-4)
    assert.is_true(error_at_end "--accuracy 1e-6" < 1e-6)
  end)

  it("keeps tolerances that were given, and warns", function()
    local own = tiny.circle:gsub("tspan", "options = { rtol = 1e-4 }, tspan")
    for flags, source in pairs { ["--rtol 1e-4"] = tiny.circle, [""] = own } do
      local gap, said = error_at_end(flags, source)
      assert.equal(error_at_end "--rtol 1e-4 --no-check", gap)
      assert.matches("warning: with the given tolerances the solution holds to 0.0001 only", said)
    end
    assert.equal("", select(2, error_at_end "--rtol 1e-14"))
  end)

  it("says on a terminal how many digits hold", function()
    local dir <close> = shell.directory { ["m.lua"] = tiny.decay }
    local screen = dir:run("script -qec 'polydde run m.lua --accuracy 1e-9' /dev/null").stdout
    assert.is_true(tonumber(screen:match "at least (%d+) digits hold") >= 9)
  end)

  local function with_apply(preamble, body)
    local event = "events = { { at = 1, apply = function(t, y, p) %s end } }, tspan"
    return preamble .. "\n" .. tiny.decay:gsub("tspan", event:format(body))
  end

  it("does not run a model with a side effect twice, unless asked to", function()
    local source = with_apply("", "io.stderr:write 'dose\\n'")
    local _, once = run(source, "--at 2").stderr:gsub("dose\n", "")
    local _, asked = run(source, "--at 2 --accuracy 1e-4").stderr:gsub("dose\n", "")
    assert.equal(1, once)
    assert.is_true(asked > 1)
  end)

  it("tells side effects from work on a function's own tables", function()
    local preamble = "local log, count, push = {}, 0, table.insert "
      .. "local kernel = require('polydde').kernel local gamma = kernel.gamma "
      .. "local function note(list, x) list[#list + 1] = x end"
    for body, effect in pairs {
      ["count = count + 1"] = "m.lua:4 changes a value outside",
      ["total = t"] = "changes a value outside",
      ["log[#log + 1] = t"] = "changes a value outside",
      ["table.insert(log, t)"] = "changes a value outside",
      ["push(log, t)"] = "changes a value outside",
      ["note(log, t)"] = "m.lua:1 changes a value outside",
      ["y.x = math.random()"] = "it can call math.random",
      ["print(t)"] = "it can call print",
      ["y.x = y.x + math.cos(#log); p.rate = 2"] = false,
      ["y.x = kernel.exponential { mean = 1 }:mean() + (gamma and 1)"] = false,
      ["local a = {}; a[1] = t; table.insert(a, 2); y.x = a[2]"] = false,
      ["local n = 0; local function add() n = n + 1 end; add(); y.x = n"] = false,
    } do
      local said = run(with_apply(preamble, body), "--at 2").stderr
      assert.matches(effect and "was not checked.*" .. effect or "^$", said, nil, nil, body)
    end
  end)
end)
