local models = require "spec.support.tiny_models"
local polydde = require "polydde"
local shell = require "spec.support.shell"

describe("a figure", function()
  local dir
  before_each(function()
    dir = shell.directory { ["m.lua"] = models.decay }
  end)
  after_each(function()
    dir:remove()
  end)

  local curve = { x = { 1, 2, 3 }, y = { 1, 0 / 0, 2 } }

  local function texts(name)
    local found = {}
    for text in dir:read(name):gmatch "<text>(.-)</text>" do
      found[text:gsub("<.->", "")] = true
    end
    return found
  end

  it("is SVG, PNG or PDF by its extension", function()
    for kind, start in pairs { svg = "^<%?xml", png = "^\137PNG", pdf = "^%%PDF" } do
      polydde.plot(dir.path .. "/f." .. kind, { series = { curve } })
      assert.matches(start, dir:read("f." .. kind))
    end
  end)

  it("of a solution has a title, labelled axes and the states' names", function()
    models.load(models.circle):solve():plot(dir.path .. "/f.svg", { title = "Circle" })
    local found = texts "f.svg"
    assert.is_true(found.Circle and found.t and found.state and found.u and found.v)
  end)

  it("shows names as they are, and runs nothing in them or in its file name", function()
    local hit = dir.path .. "/hit"
    local names = {
      "`touch " .. hit .. "`",
      "'; system('touch " .. hit .. "'); '",
      '"; system("touch ' .. hit .. '"); "',
      "x_1^2 @m {/Bold $1} \\n 7σ",
    }
    for _, name in ipairs(names) do
      local series = { { x = { 1, 2 }, y = { 1, 2 }, label = "L" .. name } }
      local path = "|touch hit `touch hit`'.svg"
      polydde.plot(dir.path .. "/" .. path, { title = name, xlabel = "X" .. name, series = series })
      local found = texts(path)
      assert.is_true(found[name] and found["X" .. name] and found["L" .. name], name)
    end
    polydde.plot(dir.path .. "/f.svg", { title = "a\n!touch " .. hit, series = { curve } })
    assert.is_false(dir:has "hit")
  end)

  it("is well-formed XML whatever its labels hold", function()
    for _, name in ipairs { "&#x", "&#x41;", "]]>", "]]]>&&#x", "<!-- -->", "\u{FFFF}\u{FFFE}" } do
      local series = { { x = { 1, 2 }, y = { 1, 2 }, label = name } }
      polydde.plot(dir.path .. "/f.svg", { title = "T" .. name, ylabel = name, series = series })
      local outcome = dir:run "xmllint --nonet --xpath 'string(/)' f.svg"
      assert.equal(0, outcome.status, outcome.stderr)
      local shown = name:find "^\239" and "\u{FFFD}\u{FFFD}" or name
      assert.truthy(outcome.stdout:find("T" .. shown, 1, true), name)
    end
  end)

  it("warns of a character that no font has, unless it is an SVG", function()
    local script = [[require("polydde").plot(arg[1], { series = { { x = { 1 }, y = { 1 },
      label = "é\u{10FFF0}" } } })]]
    dir:write("e.lua", script)
    local outcome = dir:run "polydde run e.lua -- f.png"
    assert.matches("warning: f.png: no installed font has %S+ %(U%+10FFF0%), so", outcome.stderr)
    assert.same({ 0, true }, { outcome.status, dir:has "f.png" })
    assert.equal("", dir:run("polydde run e.lua -- f.svg").stderr)
  end)

  it("shades bands and polygons, and writes texts beside points", function()
    local series = {
      { x = { 1, 2, 2 }, y = { 1, 1, 2 }, style = "filled" },
      { x = { 1, 2 }, y = { 1, 2 }, upper = { 3, 90 }, style = "band" },
      { x = { 1 }, y = { 2 }, text = { "`Hopf`" } },
    }
    polydde.plot(dir.path .. "/f.svg", { series = series })
    assert.is_true(texts("f.svg")["`Hopf`"] and dir:read("f.svg"):find "> *80<" ~= nil)
    assert.matches("<polygon[^>]*rgb%(204, 22%d, 239%).*<polygon[^>]*0%.22", dir:read "f.svg")
  end)

  it("takes the ticks of one panel from a list", function()
    local ticks = { { place = 1.5, label = "5%s_x" } }
    local panels = { { series = { curve }, yticks = ticks }, { series = { curve } } }
    polydde.plot(dir.path .. "/f.svg", { panels = panels })
    assert.equal(1, select(2, dir:read("f.svg"):gsub("5%%s_x", "")))
    assert.matches("> *1%.2<", dir:read "f.svg")
  end)

  it("draws even and uneven heat maps in panels", function()
    local z = { { 1, 2 }, { 3, 0 / 0 }, { 5, 6 } }
    local even = { map = { x = { 1, 2, 3 }, y = { 1, 2 }, z = z, label = "even" } }
    local uneven = { map = { x = { 1, 2, 9 }, y = { 1, 2 }, z = z, label = "uneven" } }
    polydde.plot(dir.path .. "/f.svg", { panels = { even, uneven }, columns = 2 })
    assert.is_true(texts("f.svg").even and texts("f.svg").uneven)
  end)

  it("that is wrong or cannot be drawn is an error, and the old file stays", function()
    dir:write("f.svg", "old")
    for message, figure in pairs {
      ['did you mean "xlabel"'] = { xlable = "t", series = { curve } },
      ["series%[1%].y: expected 2 values, got 1"] = { series = { { x = { 1, 2 }, y = { 1 } } } },
      ["nothing to draw"] = {},
      ["gnuplot could not draw"] = { logy = true, series = { { x = { 1, 2 }, y = { -1, -2 } } } },
    } do
      assert.error_matches(function()
        polydde.plot(dir.path .. "/f.svg", figure)
      end, message)
    end
    assert.equal("old", dir:read "f.svg")
  end)

  it("says what to install when gnuplot is missing, and all else works", function()
    local command = "PATH=/nowhere " .. shell.quote(shell.command) .. " run m.lua --at 0"
    local outcome = dir:run(command .. " --plot f.svg")
    assert.equal(1, outcome.status)
    assert.matches("apt install gnuplot", outcome.stderr)
    assert.equal("t,x\n0,1\n", dir:run(command).stdout)
  end)
end)
