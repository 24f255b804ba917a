local dkjson = require "dkjson"
local polydde = require "polydde"
local shell = require "spec.support.shell"
local tiny = require "spec.support.tiny_models"

--- State i is i + t.
local function source(count)
  return tiny.source(([[
    states = %d, tspan = { 0, 1 },
    history = function()
      local y = {}
      for i = 1, %d do y[i] = i end
      return y
    end,
    rhs = function(_, y)
      local slopes = {}
      for i = 1, #y do slopes[i] = 1 end
      return slopes
    end,
    outputs = { spread = function(t, y) return y[#y] - y[1] + t end }]]):format(count, count))
end

describe("a model of many states", function()
  local COUNT = 1100 -- With 1001 rows, more than one part of a file.

  it("is written whole, as CSV and as JSON", function()
    local dir <close> = shell.directory()
    local solution = tiny.load(source(COUNT)):solve()
    solution:write(dir.path .. "/a.csv")
    solution:write(dir.path .. "/a.json")
    local text = dir:read "a.csv"
    assert.equal(1002, select(2, text:gsub("\n", "")))
    local last = tiny.rows(text:match "^[^\n]*\n" .. text:sub(-40000):match "\n([^\n]*\n)$")[1]
    assert.near(2, last.y1, 1e-12)
    assert.near(COUNT + 1, last["y" .. COUNT], 1e-10)
    assert.near(COUNT, last.spread, 1e-10)
    text = dir:read "a.json"
    for name, expected in pairs { t = 0.5, y1 = 1.5, y1100 = 1100.5, spread = 1099.5 } do
      local column = dkjson.decode(text:match('\n"' .. name .. '":(%b[])'))
      assert.equal(1001, #column)
      assert.near(expected, column[501], 1e-10)
    end
  end)

  it("is drawn as a heat map, over its outputs", function()
    local rows = require("polydde.output").rows(tiny.load(source(COUNT)):solve(), 11)
    local figure = require("polydde.output.picture").figure
    local map, below = table.unpack(figure(rows, {}).panels)
    assert.is_true(#map.map.y > 200 and #map.map.y <= 300)
    assert.near(map.map.x[6] + map.map.y[100], map.map.z[6][100], 1e-10)
    assert.equal("spread", below.ylabel)
    assert.equal(COUNT + 1, #figure(rows, { map = false }).panels[1].series)
    assert.is_nil(figure(rows, { states = { "y1", "y2" } }).panels[1].map)
  end)

  it("has a heat map in a file and on a terminal", function()
    local dir <close> = shell.directory { ["m.lua"] = source(200) }
    local outcome = dir:run "LC_ALL=C script -qec 'polydde run m.lua --plot a.svg' /dev/null"
    assert.matches("y200 %+[^\n]*@@@@", outcome.stdout)
    assert.matches("1 [ .:+*#@] 201", outcome.stdout, 1, true)
    assert.matches("<image", dir:read "a.svg")
  end)

  it("gives a few of its columns alone", function()
    local solution = tiny.load(source(100)):solve { at = 3 }
    local columns = solution:sample(nil, { "y70", "y3" })
    assert.is_nil(columns.y1)
    assert.near(70.5, columns.y70[2], 1e-12)
    assert.near(4, columns.y3[3], 1e-12)
  end)
end)

describe("a delay of every state", function()
  it("is named with its state in a failure", function()
    local model = polydde.model {
      states = { "a", "b" },
      history = { 1, 1 },
      delays = { { of = 1, lag = 1 }, all = { lag = 2 } },
      rhs = function()
        return 0, 0
      end,
      tspan = { 0, 1 },
    }
    local delays = require("polydde.instance").new(model).delays
    assert.same({ "delay 1", 'delay "all" of "b"' }, { delays:label(1), delays:label(3) })
  end)
end)
