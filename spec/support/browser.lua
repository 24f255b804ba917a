-- Headless Chromium, driven through ChromeDriver's WebDriver protocol.
local background = require "spec.support.background"
local json = require "dkjson"
local shell = require "spec.support.shell"

---@class spec.Browser
---@field directory spec.Directory Downloads arrive here.
local Browser = {}
Browser.__index = Browser

Browser.keys = { enter = "\u{E007}", left = "\u{E012}", right = "\u{E014}", escape = "\u{E00C}" }
Browser.keys.select_all = "\u{E009}a\u{E000}"

local FLAGS = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync"
  .. " --disable-background-networking --disable-component-update --disable-dev-shm-usage"

---@return boolean
function Browser.is_installed()
  return shell.run("command -v chromium && command -v chromedriver").status == 0
end

---@param path string
---@param message? table Without one it is a GET.
---@return any
function Browser:call(path, message)
  local body = message and (next(message) and json.encode(message) or "{}")
  local status, answer = background.request(self.address .. path, body)
  assert(status == 200, path .. ": " .. answer:sub(1, 500))
  return json.decode(answer).value
end

--- A window with the page area of a small laptop.
---@return spec.Browser
function Browser.start()
  local self = setmetatable({ directory = shell.directory() }, Browser)
  local flags = { "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1" }
  for flag in FLAGS:gmatch "%S+" do
    flags[#flags + 1] = flag
  end
  flags[#flags + 1] = shell.run("id -u").stdout == "0\n" and "--no-sandbox" or nil
  local setup = 'export TMPDIR="$PWD"'
  self.driver = background.start(self.directory, "driver", "chromedriver --port=0", setup)
  self.address = "http://127.0.0.1:" .. self.driver:await_output "successfully on port (%d+)%."
  local options = {
    binary = shell.run("command -v chromium").stdout:match "[^\n]+",
    args = flags,
    prefs = { ["download.default_directory"] = self.directory.path },
  }
  local wanted =
    { ["goog:chromeOptions"] = options, ["goog:loggingPrefs"] = { browser = "SEVERE" } }
  local session = self:call("/session", { capabilities = { alwaysMatch = wanted } })
  self.address = self.address .. "/session/" .. session.sessionId
  self:resize(1366, 720, 1)
  return self
end

---@param width integer
---@param height integer
---@param scale number Device pixels to a CSS pixel.
function Browser:resize(width, height, scale)
  self:call("/goog/cdp/execute", {
    cmd = "Emulation.setDeviceMetricsOverride",
    params = { width = width, height = height, deviceScaleFactor = scale, mobile = false },
  })
end

function Browser:stop()
  background.request(self.address, nil, "-X DELETE")
  self.driver:stop()
  self.directory:remove()
end
Browser.__close = Browser.stop

---@param address string
function Browser:open(address)
  self:call("/url", { url = address })
end

--- In it, `$` finds an element and `curves` gives a chart's datasets. A promise is awaited.
---@param expression string JavaScript.
---@return any
function Browser:evaluate(expression)
  local helpers = "const $ = (selector) => document.querySelector(selector);"
    .. "const curves = (name) => window.Chart?.getChart(name + '-chart')?.data.datasets ?? [];"
  return self:call("/execute/sync", { script = helpers .. "return " .. expression, args = {} })
end

---@param expression string
---@return any # Its value, once that is true.
function Browser:await(expression)
  return background.await(function()
    return expression .. "\non the page:\n" .. self:evaluate "document.body.innerText"
  end, function()
    return self:evaluate("(" .. expression .. ") || null")
  end)
end

---@param selector string
---@return table reference
---@return string path
function Browser:element(selector)
  local found = self:call("/element", { using = "css selector", value = selector })
  return found, "/element/" .. select(2, next(found))
end

---@param selector string
function Browser:click(selector)
  self:call(select(2, self:element(selector)) .. "/click", {})
end

---@param selector string
---@param text string
function Browser:type(selector, text)
  self:call(select(2, self:element(selector)) .. "/value", { text = text })
end

---@param selector string
---@param from integer Pixels to the right of its middle.
---@param to integer
function Browser:drag(selector, from, to)
  local origin = self:element(selector)
  local moves = {
    { type = "pointerMove", origin = origin, x = from, y = 0 },
    { type = "pointerDown", button = 0 },
    { type = "pointerMove", origin = origin, x = to, y = 0 },
    { type = "pointerUp", button = 0 },
  }
  self:call("/actions", { actions = { { type = "pointer", id = "mouse", actions = moves } } })
end

---@return { message: string }[] # Those in the console since the last call.
function Browser:errors()
  return self:call("/se/log", { type = "browser" })
end

---@param path string Of a PNG.
function Browser:screenshot(path)
  self.directory:write("screenshot", self:call "/screenshot")
  assert(self.directory:run("base64 -d screenshot > " .. shell.quote(path)).status == 0)
end

return Browser
