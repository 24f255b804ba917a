-- Whole models are compiled, and give the solution of `compile = false`.
local compiled = require "spec.support.compiled"
local models = require "spec.support.models"
local polydde = require "polydde"
local shell = require "spec.support.shell"

local solve_both = compiled.solve_both

describe("the compiled model", function()
  for _, pattern in ipairs { "spec/cases/general/*.lua", "spec/cases/kernels/mixed.lua" } do
    for _, path in ipairs(shell.glob(pattern)) do
      it(path .. " equals Lua's", function()
        solve_both(dofile(path), { rtol = 1e-4 })
      end)
    end
  end

  it("with functions for of, lag, when and the history equals Lua's", function()
    local solution = solve_both(polydde.model {
      states = { "cells", "drug" },
      params = {
        n = 4,
        growth = 1.5,
        dose = 1,
        production = function(x)
          return 1 / (1 + x)
        end,
      },
      history = function(t, p)
        return { cells = 1 + 0.1 * math.sin(t), drug = p.dose }
      end,
      delays = function()
        return {
          mature = {
            of = "cells",
            lag = function(_, y, p)
              return 1 + math.min(y.cells, p.n) / 4
            end,
          },
          signal = {
            of = function(_, y, p)
              return p.growth * p.production(y.cells ^ p.n)
            end,
            kernel = polydde.kernel.uniform { min = 0.5, max = 2 },
          },
        }
      end,
      rhs = function(_, y, z)
        return { cells = z.signal - (0.3 + y.drug) * z.mature, drug = -0.5 * y.drug }
      end,
      events = {
        {
          when = function(_, y, _, p)
            return y.drug - p.dose / 4
          end,
          apply = function(_, y, p)
            y.drug, p.growth = p.dose, 1.1 * p.growth
          end,
        },
      },
      tspan = { 0, 10 },
    })
    assert.equal(3, #solution.events)
  end)

  it("of reactions listed as data equals Lua's", function()
    local reactions = {
      { rate = 2, from = { "E", "S" }, to = { "C" } },
      { rate = 0.5, from = { "C" }, to = { "E", "S" } },
      { rate = 1, from = { "C" }, to = { "E" }, delayed = true },
    }
    solve_both(polydde.model {
      states = { "E", "S", "C" },
      history = { 1, 3, 0 },
      delays = { past = { lag = 0.2 } },
      rhs = function(_, y, z)
        local change = {}
        for name in pairs(y) do
          change[name] = 0
        end
        for _, reaction in ipairs(reactions) do
          local flux = reaction.rate
          for _, name in ipairs(reaction.from) do
            flux = flux * (reaction.delayed and z.past or y)[name]
          end
          for sign, side in ipairs { reaction.from, reaction.to } do
            for _, name in ipairs(side) do
              change[name] = change[name] + (-1) ^ sign * flux
            end
          end
        end
        return change
      end,
      tspan = { 0, 5 },
    })
  end)

  it("of a ring of 1000 states equals Lua's", function()
    local history = {}
    for i = 1, 1000 do
      history[i] = 1 + math.sin(i) / 2
    end
    solve_both(
      polydde.model {
        states = 1000,
        history = history,
        delays = { past = { lag = 1 } },
        rhs = compiled.source [[
        local slope = {}
        for i = 1, #y do slope[i] = 3 / (1 + z.past[i % #y + 1] ^ 4) - y[i] end
        return slope]],
        tspan = { 0, 1.5 },
      },
      { rtol = 1e-3 }
    )
  end)

  it("of 100 states with 10,000 lags equals Lua's", function()
    local history, delays, weights = {}, {}, {}
    math.randomseed(1)
    for i = 1, 100 do
      history[i], weights[i] = math.random(), {}
      for j = 1, 100 do
        weights[i][j], delays[#delays + 1] = math.random() - 0.5, { of = j, lag = math.random() }
      end
    end
    solve_both(
      polydde.model {
        states = 100,
        params = { weights = weights },
        history = history,
        delays = delays,
        rhs = compiled.source [[
        local slope = {}
        for i, row in ipairs(p.weights) do
          local input = 0
          for j, weight in ipairs(row) do input = input + weight * z[(i - 1) * #row + j] end
          slope[i] = math.sin(input) - y[i]
        end
        return slope]],
        tspan = { 0, 0.002 },
      },
      { rtol = 1e-3 }
    )
  end)
end)

describe("a series as a forcing", function()
  local function forced(options)
    local columns = { t = { 0, 0.4, 1, 1.7, 2.5 }, Rain = { 1, 3.5, 0, 0.25, 2 } }
    local data = polydde.series(columns, options)
    return models.feedback {
      rhs = function(t, _, z)
        return data(t).Rain - data(t / 2).rain * z.past
      end,
    }
  end

  it("equals Lua's, linear or cubic", function()
    solve_both(forced { outside = "hold" })
    solve_both(forced { outside = "hold", interpolation = "cubic" })
  end)

  it("ends with the series' own error", function()
    solve_both(forced {}, { tspan = { 0, 2.5 } })
    models.fails(function()
      forced({}):solve()
    end, "covers t = 0 to 2.5")
  end)
end)

describe("parameters are inputs, so a model is compiled once", function()
  local model
  before_each(function()
    model = models.feedback {
      params = { rate = 1, lag = 1 },
      delays = function(p)
        local function scaled(_, y)
          return p.rate * y.x
        end
        return { past = { of = scaled, lag = p.lag } }
      end,
      rhs = compiled.source "return -math.max(p.rate, 0) ^ 0.5 * z.past",
    }
  end)
  after_each(function()
    assert.equal(2, model.checked.compiler.compilations) -- rhs and of
  end)

  it("in a sweep", function()
    local rows = polydde.sweep(model, {
      vary = { rate = { 0.25, 1, 4 }, lag = { 1, 1.5 } },
      measure = function(solution)
        return { x = solution(1).x }
      end,
      jobs = 1,
    })
    for _, row in ipairs(rows) do
      assert.near(1 - row.rate ^ 1.5, row.x, 1e-9)
    end
  end)

  it("in shooting", function()
    local shot = polydde.shoot(model, {
      vary = "rate",
      bracket = { 0.1, 9 },
      residual = function(solution)
        return solution(1).x + 7
      end,
    })
    assert.near(4, shot.value, 1e-8)
  end)

  it("in a fit", function()
    local data = polydde.series { t = { 0.25, 0.5, 1 }, x = { -1, -3, -7 } }
    local fit = polydde.fit(model, { data = data, free = { rate = { start = 3, min = 0.1 } } })
    assert.near(4, fit.params.rate, 1e-5)
  end)
end)
