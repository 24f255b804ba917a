local dkjson = require "dkjson"
local fails = require("spec.support.models").fails
local polydde = require "polydde"
local reference = require "spec.support.reference"
local shell = require "spec.support.shell"
local support = require "spec.bifurcation.support"

local close = support.close

describe("a diagram", function()
  local model = support.hutchinson {
    outputs = {
      twice = function(_, _, z)
        return 2 * z.past
      end,
    },
  }
  local diagram
  lazy_setup(function()
    diagram = polydde.bifurcation(model, { vary = { r = { 1.8, 1 } } })
  end)

  it("comes in curves that change from stable to unstable at a point", function()
    local curves = diagram:curves "twice"
    assert.same({ true, false, true }, { curves[1].stable, curves[2].stable, curves[3].stable })
    close(math.pi / 2, curves[1].x[#curves[1].x])
    close(math.pi / 2, curves[2].x[1])
    close(2, curves[3].max[1])
    close(2 * support.cycles.hutchinson.max, curves[3].max[#curves[3].x])
  end)

  it("gives one solution at a Hopf point, and a tiny cycle just past it", function()
    assert.equal(1, #diagram:at(math.pi / 2))
    -- The amplitude is sqrt(40 (r - pi / 2) / (3 pi - 2)), to the first order.
    local cycle = support.at(diagram, math.pi / 2 + 1e-5, "cycle")[1]
    close(math.sqrt(4e-4 / (3 * math.pi - 2)), (cycle.max.x - cycle.min.x) / 2, 1e-3)
  end)

  it("is written as CSV and JSON, with a version", function()
    local directory <close> = shell.directory()
    diagram:write(directory.path .. "/d.csv")
    diagram:write(directory.path .. "/d.json")
    local text = directory:read "d.csv"
    local columns = reference.columns(text)
    assert.equal(#diagram.branches[1] + #diagram.branches[2], #columns.value)
    assert.matches(",min_x,max_x,min_twice,max_twice,format_version\n", text, 1, true)
    assert.matches(",range,0%.197253%d*,2%.298533%d*,0%.394507%d*,4%.597067%d*,1\n$", text)
    assert.matches("\n2,cycle,r,1%.5707963%d*,true,0,[%d.]+,hopf,%-0%.2141309%d*,hopf,", text)
    local document = dkjson.decode(directory:read "d.json")
    assert.same({ "polydde-bifurcation", 1 }, { document.format, document.format_version })
    assert.equal(diagram.points[1].l1, document.points[1].l1)
    assert.equal("range", document.branches[2].ends[2].reason)
    close(support.cycles.hutchinson.min, table.remove(document.branches[2].samples).min.x)
  end)

  it("is drawn with dashes, labels and the period", function()
    local directory <close> = shell.directory()
    diagram:plot(directory.path .. "/d.svg", { states = { "twice" } })
    local picture = directory:read "d.svg"
    for _, part in ipairs { "dasharray", ">H<", ">period<", ">twice<", "unstable equilibrium" } do
      assert.matches(part, picture, 1, true)
    end
  end)

  it("keeps its branches when `progress` stops it", function()
    local stopped = polydde.bifurcation(support.mackey_glass, {
      vary = { tau = { 0.2, 2 } },
      progress = function(value, branches)
        return branches < 2 or value < 1
      end,
    })
    assert.is_true(stopped.interrupted)
    assert.equal("interrupted", stopped.branches[2].ends[2].reason)
    assert.equal(2, #stopped:at(0.8))
  end)

  it("is refused with the cause", function()
    local function refuses(changed, options, ...)
      options.vary = options.vary or { r = { 1, 2 } }
      fails(function()
        polydde.bifurcation(changed, options)
      end, ...)
    end
    refuses(model, { vary = {} }, "vary: expected one parameter")
    refuses(model, { vary = { rr = { 1, 2 } } }, 'did you mean "r"')
    refuses(model, { vary = { r = { 1, 1 } } }, "two different numbers")
    refuses(model, { guess = { y = 1 } }, "guess")
    refuses(model, { period = 1 }, "takes no `period`")
    refuses({}, {}, "a model made by polydde.model")
    refuses(support.hutchinson { order = 0.9 }, {}, "fractional")
    refuses(support.hutchinson { events = { { at = 1, apply = function() end } } }, {}, "an event")
    local forced = support.scalar({ r = 1 }, nil, function(x, _, p, t)
      return math.cos(t) - p.r * x
    end)
    refuses(forced, {}, "`period` must be given")
    refuses(forced, { period = 6.2832 }, "repeats after 6.283185307")
    refuses(
      support.scalar({ r = 1 }, nil, function(x, _, p)
        return p.r + x ^ 2
      end),
      {},
      "no equilibrium to start from"
    )
    fails(function()
      diagram:at(5)
    end, "at: expected a value from 1 to 1.8")
  end)
end)

describe("polydde bifurcation", function()
  local function run(directory, arguments)
    return directory:run(
      "polydde example hutchinson > m.lua; polydde bifurcation m.lua " .. arguments
    )
  end

  it("says what happens, and writes its files", function()
    local directory <close> = shell.directory()
    local outcome = run(directory, "--vary lag=0.5:1 --set rate=2 -o d.json --plot d.svg")
    assert.same({ 0, "" }, { outcome.status, outcome.stderr })
    assert.matches("Oscillations begin gently at lag = 0.7854, with period 3.142", outcome.stdout)
    assert.matches("where it meets branch 1 at a%sHopf", outcome.stdout)
    close(math.pi / 4, dkjson.decode(directory:read "d.json").points[1].value)
    assert.is_true(directory:has "d.svg")
  end)

  it("draws in a terminal", function()
    local directory <close> = shell.directory()
    local outcome = directory:run [[
      polydde example hutchinson > m.lua
      LC_ALL=C NO_COLOR=1 script -qec 'polydde bifurcation m.lua --vary lag=1:2' /dev/null]]
    assert.matches("|%*+H%*+ +%*+ +%*+ ", outcome.stdout)
  end)

  it("calls a bad range wrong usage", function()
    local directory <close> = shell.directory()
    for _, arguments in ipairs {
      "",
      "--vary lag=1",
      "--vary lag=1:2:9",
      "--vary lag=1:2 --set lag=1",
    } do
      local outcome = run(directory, arguments)
      assert.equal(2, outcome.status, arguments)
      assert.matches("--vary", outcome.stderr, 1, true)
    end
  end)

  it("keeps the branches found before Ctrl-C", function()
    local model = [[
      local made = 0
      return require("polydde").model {
        states = { "x" }, params = { r = 1 }, history = { x = 0.5 }, tspan = { 0, 50 },
        delays = function()
          made = made + 1
          if made == 100 then
            io.open("ready", "w"):close()
            repeat until io.open "sent"
          end
          return { past = { of = "x", lag = 1 } }
        end,
        rhs = function(_, y, z, p) return p.r * y.x * (1 - z.past) end,
      }]]
    local directory <close> = shell.directory { ["m.lua"] = model }
    local outcome = directory:run [[
      env --default-signal=INT polydde bifurcation m.lua --vary r=1:2 -o d.json &
      until [ -e ready ] || ! kill -0 $!; do sleep 0.02; done
      kill -INT $!; touch sent; wait $!]]
    assert.equal(130, outcome.status, outcome.stderr)
    assert.matches("branches found so far", outcome.stderr)
    local document = dkjson.decode(directory:read "d.json")
    assert.is_true(document.interrupted)
    assert.is_true(#document.branches[1].samples > 3)
  end)
end)
