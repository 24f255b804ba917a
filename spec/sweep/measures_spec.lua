local Scale = require "polydde.output.scale"
local models = require "spec.support.tiny_models"
local polydde = require "polydde"
local shell = require "spec.support.shell"
local spectra = require "spec.support.spectra"

describe("a sweep's rows", function()
  local mackey_glass = dofile(shell.root .. "/scripts/mackey_glass.lua")

  it("have a period only where the solution repeats itself", function()
    local rows = polydde.sweep(mackey_glass, {
      params = { production = 2, decay = 1 },
      vary = { tau = { 0.3, 0.46, 1.5, 2 } }, -- At rest, still damped, doubled once, and chaotic.
      tspan = { 0, 600 },
      jobs = 1,
    })
    assert.same(
      { false, false, false },
      { rows[1].period or false, rows[2].period or false, rows[4].period or false }
    )
    assert.near(8.98585744031, rows[3].period, 1e-4)
  end)

  it("do not take a slow transient for a long period", function()
    local study = { params = { b = 250, sigma = 0.3 }, tspan = { 0, 2e4 }, vary = { a = {} } }
    for a = 95, 115 do
      table.insert(study.vary.a, a)
    end
    local rows = polydde.sweep(dofile(shell.root .. "/scripts/sir.lua"), study)
    assert.is_number(rows[#rows].period)
    for _, row in ipairs(rows) do
      assert.is_true((row.period or 0) < 300, row.a)
    end
  end)

  it("have it beside a counter, and beside a parameter of that name", function()
    local model = spectra.model {
      states = { "x", "total" },
      params = { period = 1 },
      history = { 0, 0 },
      rhs = function(t, y, _, p)
        return math.sin(2 * math.pi * t / p.period) - y.x, y.x ^ 2
      end,
    }
    local row = polydde.sweep(model, { vary = { period = { 3 } }, jobs = 1 })[1]
    assert.equal(3, row.period)
    assert.near(3, row.period_, 1e-4)
  end)

  it("have the outputs", function()
    local model = require "polydde.model.derive"(models.load(models.decay), {
      outputs = {
        twice = function(_, y)
          return 2 * y.x
        end,
      },
    })
    local row = polydde.sweep(model, { vary = { rate = { 1 } }, jobs = 1 })[1]
    assert.near(2 * math.exp(-2), row.twice_final, 1e-5)
    assert.near(2 * math.exp(-1), row.twice_max, 1e-5)
  end)

  it("meet an accuracy, or warn", function()
    local circle = models.load(models.circle)
    local study = { vary = { speed = { 20 } }, jobs = 1 }
    local function missed()
      return math.abs(polydde.sweep(circle, study)[1].u_final - math.sin(400))
    end
    assert.is_true(missed() > 3e-8)
    study.accuracy = 1e-8
    assert.is_true(missed() < 3e-8)
    local chaos = { vary = { tau = { 17 } }, tspan = { 0, 1e4 }, accuracy = 1e-4, jobs = 1 }
    assert.is_string(polydde.sweep(mackey_glass, chaos)[1].warning)
  end)

  it("have the largest exponent on request", function()
    local dir <close> = shell.directory { ["m.lua"] = models.decay }
    local outcome = dir:run "polydde sweep m.lua --vary rate=1,3 --lyapunov --plot p.svg"
    assert.matches("warning,error,period,lyapunov,lyapunov_stderr\n", outcome.stdout)
    assert.near(-3, models.rows(outcome.stdout)[2].lyapunov, 1e-4)
    assert.matches("lyapunov", dir:read "p.svg")
  end)
end)

describe("a sweep's picture", function()
  it("has a linear scale unless that would be blank", function()
    assert.equal("linear", Scale.new({ { 1e-12, 0.2, 0.5, 1, 0 / 0 } }).kind)
    assert.equal("log", Scale.new({ { 1e-3, 1, 1e3, 1e40 } }).kind)
    local signed = Scale.new { { -1e3, 1, 10, 1e40 } }
    assert.equal("signed_log", signed.kind)
    assert.near(-3, signed:place(-1e3), 1e-9)
  end)

  it("labels the decades and zero for an unstable linear model", function()
    local dir <close> = shell.directory {
      ["m.lua"] = models.source [[
        states = { "x" }, params = { a = 0, b = 0 }, history = { 1 }, tspan = { 0, 60 },
        delays = { { of = "x", lag = 1 } },
        rhs = function(_, y, z, p) return p.a * y.x + p.b * z[1] end]],
    }
    dir:run "polydde sweep m.lua --vary a=-2:1.5:12 --vary b=-3:2:12 --plot map.svg"
    dir:run "polydde sweep m.lua --vary b=-4:2:20 --plot line.svg"
    for _, name in ipairs { "map.svg", "line.svg" } do
      assert.matches(">1e[24]0<", dir:read(name))
      assert.matches(">%-1e?%d*<", dir:read(name))
    end
  end)
end)
