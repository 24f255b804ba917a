-- The explorer's page, in headless Chromium. CI sets POLYDDE_NEEDS_BROWSER, so that it cannot skip.
local Browser = require "spec.support.browser"
local background = require "spec.support.background"
local shell = require "spec.support.shell"

if not (Browser.is_installed() or os.getenv "POLYDDE_NEEDS_BROWSER") then
  return pending "the explorer's page needs the packages chromium and chromium-driver"
end

-- x = exp(-k t), and the delay is there only to be drawn.
local DECAY = [[
local polydde = require "polydde"
return polydde.model {
  states = { "x" },
  params = { k = 1, wait = 2 },
  history = { x = 1 },
  delays = function(p)
    return { past = { of = "x", kernel = polydde.kernel.exponential { mean = p.wait } } }
  end,
  rhs = function(t, y, z, p) return -p.k * y.x end,
  tspan = { 0, 2 },
}]]

local SLIDER, FIELD = "[type=range][aria-label=k]", "[id='value of k']"
local keys = Browser.keys

describe("#unsanitized the explorer's page", function()
  local browser, dir, server
  lazy_setup(function()
    browser = Browser.start()
  end)
  lazy_teardown(function()
    browser:stop()
  end)
  after_each(function()
    local errors = browser:errors()
    browser:open "about:blank"
    server:stop()
    dir:remove()
    assert.same({}, errors)
  end)

  local function explore(files, arguments)
    local address
    dir = shell.directory(files)
    server, address = background.explorer(dir, "m.lua " .. (arguments or ""))
    browser:open(address)
    browser:await "curves('course').length"
  end

  local function await_end(value)
    browser:await(("Math.abs(curves('course')[0].data.at(-1).y - %.9g) < 1e-5"):format(value))
  end

  local function enter(selector, value)
    browser:type(selector, keys.select_all .. value .. keys.enter)
  end

  it("follows a slider, by keyboard and by mouse, and a typed value", function()
    explore { ["m.lua"] = DECAY }
    await_end(math.exp(-2))
    browser:type(SLIDER, keys.right:rep(10))
    await_end(math.exp(-2.2))
    browser:drag(SLIDER, 0, 120)
    await_end(math.exp(-4))
    enter(FIELD, 3)
    await_end(math.exp(-6))
    assert.equal("6", browser:evaluate(("$(%q).max"):format(SLIDER)))
    enter("[aria-label='Least k']", 2.5)
    browser:drag(SLIDER, 0, -120)
    await_end(math.exp(-5))
    browser:click "#reset"
    await_end(math.exp(-2))
  end)

  it("reloads a saved file, and keeps the last good curves under an error", function()
    explore { ["m.lua"] = DECAY }
    enter(FIELD, 0.5)
    await_end(math.exp(-1))
    dir:write("m.lua", (DECAY:gsub("x = 1", "x = 3")))
    await_end(3 * math.exp(-1))
    dir:write("m.lua", (DECAY:gsub("p.k %* y.x", "p.k * * y.x")))
    assert.matches("^m.lua, line 9: unexpected symbol", browser:await "$('#error').innerText")
    assert.matches("p.k %* %* y.x", browser:evaluate "$('#error mark').innerText")
    await_end(3 * math.exp(-1))
    dir:write("m.lua", (DECAY:gsub("k = 1", "k = 2")))
    await_end(math.exp(-4))
    assert.is_true(browser:evaluate "$('#error').hidden")
  end)

  it("downloads what the command on the screen writes", function()
    explore({ ["m.lua"] = DECAY }, "--set wait=3 --rtol 1e-8")
    enter(FIELD, 0.25)
    enter("#finish", 4)
    await_end(math.exp(-1))
    local command = browser:evaluate "$('#command').value"
    assert.equal("polydde run m.lua --set wait=3 --set k=0.25 --rtol 1e-08 --tspan 0,4", command)
    browser:click "#download"
    local csv = background.await("the download", function()
      return browser.directory:has "m.csv" and browser.directory:read "m.csv"
    end)
    assert.equal(dir:run(command).stdout, csv)
    assert.near(math.exp(-1), tonumber(csv:match "\n4,(.-)\n$"), 1e-7)
  end)

  it("stays alive while a solve loops for ever", function()
    explore { ["m.lua"] = DECAY:gsub("return %-p.k", "while p.k == 7 do end %0") }
    enter(FIELD, 7)
    browser:await "$('#status').innerText === 'Solving…'"
    browser:click "#stop"
    browser:await "$('#status').innerText.startsWith('Stopped')"
    enter("#finish", 1)
    browser:await "$('#status').innerText === 'Solving…'"
    enter(FIELD, 2)
    await_end(math.exp(-2))
  end)

  it("zooms, reads out values, pins curves, and has a logarithmic axis", function()
    explore { ["m.lua"] = DECAY }
    browser:type("#course-chart", keys.right)
    assert.same(
      { "t = 1.02", ("%.4g"):format(math.exp(-1.02)) },
      browser:evaluate "[$('#cursor').innerText, $('.reading').innerText]"
    )
    browser:drag("#course-chart", -100, 100)
    browser:await "curves('course')[0].data[0].x > 0.5 && curves('course')[0].data.at(-1).x < 1.5"
    browser:click "#unzoom"
    await_end(math.exp(-2))
    browser:click "#pin"
    enter(FIELD, 2)
    await_end(math.exp(-4))
    assert.near(math.exp(-2), browser:evaluate "curves('course')[1].data.at(-1).y", 1e-5)
    browser:type("#scale", "L")
    assert.equal("logarithmic", browser:evaluate "Chart.getChart('course-chart').scales.y.type")
  end)

  it("shows the kernel, a phase portrait, the data, the error and the verdict", function()
    local data = "day,site,Level\n0,a,1.1\n1,a,0.4\n1,b,9\n"
    explore({ ["m.lua"] = DECAY, ["d.csv"] = data }, "--data d.csv --column x=level --where site=a")
    local points = browser:evaluate "curves('course')[1].data"
    assert.same({ { x = 0, y = 1.1 }, { x = 1, y = 0.4 } }, points)
    local density = browser:evaluate "curves('delays')[0].data[50]"
    assert.near(math.exp(-density.x / 2) / 2, density.y, 1e-9)
    local last = browser:evaluate "curves('phase')[0].data.at(-1)"
    assert.near(math.exp(-2), last.x, 1e-5)
    assert.near(2 * math.exp(-1) - math.exp(-2), last.y, 1e-4)
    assert.matches("^Estimated error %d", browser:evaluate "$('#solver').innerText")
    browser:await "$('#verdict').innerText === 'stable'"
    enter(FIELD, -1)
    browser:await "$('#verdict').innerText === 'unstable'"
  end)

  it("traces the diagram of Hutchinson's equation, whose Hopf point is at pi / 2", function()
    explore {
      ["m.lua"] = [[return require("polydde").model {
        states = { "x" }, params = { r = 1 }, history = { x = 0.5 }, tspan = { 0, 50 },
        delays = { past = { of = "x", lag = 1 } },
        rhs = function(t, y, z, p) return p.r * y.x * (1 - z.past) end }]],
    }
    browser:click "#trace"
    local hopf = browser:await "curves('diagram').find((set) => set.label === 'hopf')?.data[0]"
    assert.near(math.pi / 2, hopf.x, 1e-6)
    assert.is_true(browser:evaluate "curves('diagram').some((set) => set.label === 'stable cycle')")
  end)

  it("keeps names and messages as text", function()
    local markup = "<b id=bold>&amp;</b>"
    local model = ([[return require("polydde").model {
      name = MARKUP, states = { MARKUP }, params = { [MARKUP] = 1, k = 1 }, history = { 1 },
      delays = { [MARKUP] = { lag = 1 } }, tspan = { 0, 1 },
      rhs = function(t, y, z, p) if p.k > 1 then error(MARKUP) end return 0 end }]]):gsub(
      "MARKUP",
      '"' .. markup .. '"'
    )
    explore({ ["m.lua"] = model, ["d.csv"] = "t," .. markup .. "\n0,1\n" }, "--data d.csv")
    browser:await "$('#verdict-text').innerText"
    enter(FIELD, 2)
    browser:await "$('#error').innerText"
    for _, selector in ipairs { "h1", "#parameters", "#legend", "#delays-legend", "#error p" } do
      assert.matches(markup, browser:evaluate(("$(%q).innerText"):format(selector)), 1, true)
    end
    assert.is_nil(browser:evaluate "$('#bold')")
  end)
end)
