local dkjson = require "dkjson"
local models = require "spec.support.tiny_models"
local shell = require "spec.support.shell"

describe("polydde run", function()
  local dir
  before_each(function()
    dir = shell.directory { ["m.lua"] = models.decay }
  end)
  after_each(function()
    dir:remove()
  end)

  local function rows_of(flags)
    local outcome = dir:run("polydde run m.lua " .. flags)
    assert.equal(0, outcome.status, outcome.stderr)
    return models.rows(outcome.stdout), outcome
  end

  it("sets a large whole number as a float, whose products cannot wrap round", function()
    dir:write(
      "m.lua",
      [[return require("polydde").model { states = { "x" }, params = { n = 1 },
      history = function(_, p) return p.n * p.n end,
      rhs = function() return 0 end, tspan = { 0, 1 } }]]
    )
    assert.equal(6.4e19, rows_of("--set n=8000000000")[1].x)
  end)

  it("gives 1001 rows of CSV and nothing else", function()
    local rows, outcome = rows_of ""
    assert.equal("", outcome.stderr)
    assert.matches("^t,x\n0,1\n0.002,", outcome.stdout)
    assert.equal(1001, #rows)
    assert.near(math.exp(-2), rows[1001].x, 1e-6)
    assert.equal(models.load(models.decay):solve()(2).x, rows[1001].x)
  end)

  it("applies its options, negative numbers included", function()
    local rows = rows_of "--set rate=-2 --set size=3 --tspan -1,1 --rtol 1e-11 --at -0.5,1"
    assert.same({ -0.5, 1 }, { rows[1].t, rows[2].t })
    assert.near(3 * math.exp(4), rows[2].x, 1e-7)
    assert.equal(5, #rows_of "--points 5")
    local _, outcome = rows_of "--integrator bs23 --max-step 0.001 --no-compile --stats"
    assert.matches("integrator: bs23", outcome.stderr)
    assert.matches("compiled: false", outcome.stderr)
    assert.is_true(tonumber(outcome.stderr:match "\nsteps: (%d+)") >= 2000)
  end)

  it("writes JSON with its format's version", function()
    assert.equal("", select(2, rows_of "--at 0,1 -o x.json").stdout)
    local document = dkjson.decode(dir:read "x.json")
    assert.same({ "polydde-solution", 1 }, { document.format, document.format_version })
    assert.same(
      { "Decay", { "x" }, { 0, 1 } },
      { document.name, document.states, document.columns.t }
    )
    assert.near(math.exp(-1), document.columns.x[2], 1e-6)
    assert.same({ { 0, 2 }, { rate = 1, size = 1 } }, { document.tspan, document.params })
  end)

  it("draws a whole curve, however few rows are asked for", function()
    local rows = rows_of "--at 1,0.5 --plot x.svg"
    assert.same({ 1, 0.5 }, { rows[1].t, rows[2].t })
    assert.is_true(select(2, dir:read("x.svg"):gsub(" L%d", "")) > 500)
  end)

  it("keeps what a model prints during the solve out of the CSV", function()
    dir:write("m.lua", (models.decay:gsub("return %-p", "print 'chatter' %0")))
    local _, outcome = rows_of "--at 0"
    assert.equal("t,x\n0,1\n", outcome.stdout)
    assert.matches("chatter", outcome.stderr)
  end)

  it("keeps what a model's file prints out of the CSV", function()
    dir:write("m.lua", "print('made', 1) io.write 'it'\n" .. models.decay)
    local _, outcome = rows_of "--at 0 -o -"
    assert.same({ "t,x\n0,1\n", "made\t1\nit" }, { outcome.stdout, outcome.stderr })
  end)

  it("does not pass over a stray word, an unused --nodes or a forgotten model", function()
    local made = models.decay:gsub("return", "local _ =", 1)
    dir:write("made.lua", made)
    dir:write("plain.lua", "return { rhs = print }")
    for arguments, expected in pairs {
      ["m.lua rate=3"] = { 2, "a parameter needs --set" },
      ["m.lua x -- y"] = { 2, "go after --" },
      ["m.lua --nodes 3"] = { 0, "--nodes has no effect" },
      ["made.lua"] = { 0, "neither solved nor returned" },
      ["plain.lua"] = { 1, "returned a plain table" },
    } do
      local outcome = dir:run("polydde run " .. arguments)
      assert.equal(expected[1], outcome.status, arguments)
      assert.matches(expected[2], outcome.stderr, 1, true)
    end
  end)

  describe("with an event that stops it", function()
    local stop = [[events = { { name = "half", stop = true,
      when = function(_, y) return y.x - 0.5 end } }, name]]
    before_each(function()
      dir:write("m.lua", (models.decay:gsub("name", stop)))
    end)

    it("spreads the rows over the part that was solved", function()
      local rows, outcome = rows_of "--tspan 0,5000"
      assert.equal(1001, #rows)
      assert.near(math.log(2), rows[1001].t, 1e-5)
      assert.near(math.sqrt(0.5), rows[501].x, 1e-5)
      assert.matches('"half" stopped the run at t = 0.6931', outcome.stderr)
    end)

    it("gives the times of --at that were reached, and then the stop", function()
      local rows = rows_of "--at 0.5,1,2"
      assert.equal(2, #rows)
      assert.equal(0.5, rows[1].t)
      assert.near(0.5, rows[2].x, 1e-9)
      assert.equal(1, #rows_of "--at 1,2")
    end)
  end)

  it("exits with 1, and writes no rows, for a fault in the model or the solve", function()
    dir:write("blow_up.lua", models.blow_up)
    dir:write("syntax.lua", "\nreturn {")
    dir:write("nothing.lua", "")
    for arguments, message in pairs {
      ["blow_up.lua"] = "t = [01]",
      ["syntax.lua"] = "syntax.lua:2:",
      ["absent.lua"] = "cannot open absent.lua",
      ["m.lua --set rat=1"] = 'did you mean "rate"',
      ["m.lua --at 3"] = "at",
      ["nothing.lua -o x.csv"] = "returned no model",
    } do
      local outcome = dir:run("polydde run " .. arguments)
      assert.same({ 1, "" }, { outcome.status, outcome.stdout }, arguments)
      assert.matches(message, outcome.stderr)
    end
  end)

  it("runs an experiment with its arguments, and with the modules beside it", function()
    dir:run "mkdir d; echo 'return 7' > d/helper.lua"
    dir:write("d/e.lua", "print(arg[0], #arg, (require 'helper'), ...)")
    local outcome = dir:run "polydde run d/e.lua -- --flag -5 'a b'"
    assert.same({ 0, "d/e.lua\t3\t7\t--flag\t-5\ta b\n" }, { outcome.status, outcome.stdout })
  end)

  it("ends quietly when the pipe is closed", function()
    local outcome = dir:run "set -o pipefail; polydde run m.lua --points 50000 | head -1"
    assert.same({ status = 0, stdout = "t,x\n", stderr = "" }, outcome)
  end)

  it("reports a full disk, for an experiment too", function()
    dir:write("e.lua", "print 'result'")
    for _, name in ipairs { "m.lua", "e.lua" } do
      local outcome = dir:run("polydde run " .. name .. " > /dev/full")
      assert.equal(1, outcome.status)
      assert.matches("cannot write the standard output", outcome.stderr)
    end
  end)

  describe("on a terminal", function()
    local function screen(locale)
      return dir:run(("LC_ALL=%s script -qec 'polydde run m.lua' /dev/null"):format(locale))
    end

    it("shows a summary and a chart, in characters that the locale has", function()
      local plain, braille = screen("C").stdout, screen("C.UTF-8").stdout
      assert.matches("Decay.*%d+ steps", plain)
      assert.matches("x +0%.13533%d* +0%.13533%d* +1\r", plain)
      assert.matches("%*%*%*", plain)
      assert.not_matches("[\128-\255]", plain)
      assert.matches("\226[\160-\163]", braille)
    end)

    it("charts the part before a failure", function()
      dir:write("m.lua", models.blow_up)
      local outcome = screen "C"
      assert.equal(1, outcome.status)
      assert.matches("%*%*%*.*polydde: ", outcome.stdout)
    end)
  end)
end)
