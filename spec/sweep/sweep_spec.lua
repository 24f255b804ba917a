local models = require "spec.support.tiny_models"
local polydde = require "polydde"
local shell = require "spec.support.shell"

describe("polydde.sweep", function()
  local decay = models.load(models.decay)

  local function final(solution)
    return { final = solution(2).x }
  end

  local function up_to(count)
    local values = {}
    for i = 1, count do
      values[i] = i
    end
    return values
  end

  it("refuses a model whose events would carry over from point to point", function()
    local dose = 1
    local function halve()
      dose = dose / 2
    end
    local model = polydde.model {
      states = { "x" },
      params = { k = 1 },
      history = { 0 },
      rhs = function()
        return dose
      end,
      events = { { at = { 1 }, apply = halve } },
      tspan = { 0, 2 },
    }
    assert.error_matches(function()
      polydde.sweep(model, { vary = { k = { 1, 2 } }, measure = final })
    end, "outlasts the solve")
  end)

  it("gives a row for each combination, with the solve options applied", function()
    local vary = { size = { 1, 3 }, rate = { 0.5, 2 } }
    local rows = polydde.sweep(decay, { vary = vary, measure = final, rtol = 1e-11, atol = 1e-13 })
    assert.equal(4, #rows)
    for index, point in ipairs { { 0.5, 1 }, { 0.5, 3 }, { 2, 1 }, { 2, 3 } } do
      local row = rows[index]
      assert.same({ index, point[1], point[2] }, { row.index, row.rate, row.size })
      assert.near(row.size * math.exp(-2 * row.rate), row.final, 1e-10)
    end
  end)

  it("finds extremes between the steps, however many cycles there are", function()
    local options = { vary = { speed = { 1, 50 * math.pi } }, rtol = 1e-10, atol = 1e-12, jobs = 1 }
    for _, row in ipairs(polydde.sweep(models.load(models.circle), options)) do
      assert.near(1, row.u_max, 1e-6)
      assert.near(-1, row.v_min, 1e-6)
      assert.near(math.sin(20 * row.speed), row.u_final, 1e-5)
    end
  end)

  it("gives the same rows for any jobs, whatever they hold", function()
    local function measure(solution, p)
      assert(p.size ~= 7, "seven")
      local long = p.size == 3 and ("x"):rep(300000) or ""
      return {
        x = solution(1).x,
        nested = { p.size, { ok = false } },
        long = long,
        r = math.random(),
      }
    end
    local expected =
      polydde.sweep(decay, { vary = { size = up_to(300) }, measure = measure, jobs = 1 })
    local rows = polydde.sweep(decay, { vary = { size = up_to(300) }, measure = measure, jobs = 3 })
    assert.same(expected, rows)
    assert.matches("sweep_spec.lua:%d+: seven", rows[7].error)
    assert.equal("integer", math.type(rows[8].nested[1]))
    assert.not_equal(rows[1].r, rows[2].r)
  end)

  it("makes an error row of a measure that it cannot record", function()
    for message, result in pairs {
      ["a table of"] = 1,
      ["a function"] = { f = print },
      size = { size = 1 },
    } do
      local function measure()
        return result
      end
      assert.matches(
        message,
        polydde.sweep(decay, { vary = { size = { 1 } }, measure = measure })[1].error
      )
    end
  end)

  it("loses only the point whose process dies", function()
    local function measure(solution, p)
      if p.size == 40 then
        os.execute "kill -KILL $PPID"
      end
      return final(solution)
    end
    local rows = polydde.sweep(decay, { vary = { size = up_to(100) }, measure = measure, jobs = 2 })
    assert.matches("ended by signal 9", table.remove(rows, 40).error)
    assert.equal(99, #rows)
    for _, row in ipairs(rows) do
      assert.near(row.size * math.exp(-2), row.final, 1e-4)
    end
  end)

  it("hands the rows of a shard to `each`", function()
    local indices = {}
    local function each(row)
      indices[#indices + 1] = row.index
    end
    local rows = polydde.sweep(decay, { vary = { size = up_to(9) }, shard = { 2, 3 }, each = each })
    assert.same({ {}, { 4, 5, 6 } }, { rows, indices })
  end)

  it("repeats none of its host's output or finalisers, and leaves no process", function()
    local dir <close> = shell.directory { ["m.lua"] = models.decay }
    dir:write(
      "host.lua",
      [[
      local sweep, model = require("polydde").sweep, dofile "m.lua"
      io.write "buffered "
      setmetatable({}, { __gc = function() io.write "finalised " end })
      local function measure() collectgarbage() return {} end
      io.write(#sweep(model, { vary = { size = { 1, 2, 3 } }, measure = measure, jobs = 3 }))
      assert(not pcall(sweep, model, { vary = { size = { 1, 2, 3 } }, jobs = 3, each = error }))
      local pid = io.open("/proc/self/stat"):read "n"
      local only_child = "test $(grep -sl '^PPid:.%d$' /proc/*/status | wc -l) = 1"
      os.exit(os.execute(only_child:format(pid)))]]
    )
    assert.same(
      { status = 0, stdout = "buffered finalised 3", stderr = "" },
      dir:run "lua5.4 host.lua"
    )
  end)

  it("refuses wrong options", function()
    local vary = { rate = { 1 } }
    for message, options in pairs {
      ["vary: expected a table"] = {},
      ["vary: expected one or more"] = { vary = {} },
      ["vary.rate: expected one or more"] = { vary = { rate = {} } },
      ['did you mean "rate"'] = { vary = { rat = { 1 } } },
      ['did you mean "size"'] = { vary = vary, params = { sise = 1 } },
      ['did you mean "jobs"'] = { vary = vary, job = 1 },
      ["jobs: expected a whole number"] = { vary = vary, jobs = 0 },
      ["shard%[1%]: expected a whole number from 1 to 2"] = { vary = vary, shard = { 3, 2 } },
    } do
      assert.error_matches(function()
        polydde.sweep(decay, options)
      end, message)
    end
  end)
end)
