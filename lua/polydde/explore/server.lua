-- The explorer's server. It guards and routes requests, and never runs the model itself.
local Jobs = require "polydde.explore.jobs"
local assets = require "polydde.explore.assets"
local check = require "polydde.check"
local http = require "polydde.native.http"
local process = require "polydde.native.process"
local read_query = require "polydde.explore.query"
local tasks = require "polydde.explore.tasks"

---@class polydde.explore.Request
---@field slot integer
---@field method string
---@field path string
---@field host? string
---@field origin? string
---@field body string

---@class polydde.explore.Server
---@field address string
---@field package socket userdata
---@field package hosts table<string, true>
---@field package token string
---@field package files table<string, string> What is served, by name.
---@field package jobs polydde.explore.Jobs
---@field package heard number When a page last asked for anything.
local Server = {}
Server.__index = Server

local TOKEN_BYTES = 16
local TICK_MILLISECONDS = 1000
local ABANDONED_SECONDS = 180 -- A hidden tab still asks once a minute.

local CONTENT_TYPES = {
  html = "text/html",
  css = "text/css",
  js = "text/javascript",
  svg = "image/svg+xml",
  json = "application/json",
  csv = "text/csv",
  txt = "text/plain",
}
local POLICY = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self';"
  .. " connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

---@param path string
---@param size string|integer
---@return string?
local function read(path, size)
  local file <close> = io.open(path, "rb")
  return file and file:read(size)
end

---@return string
local function new_token()
  local bytes = read("/dev/urandom", TOKEN_BYTES) or check.fail "cannot read /dev/urandom"
  return ("%02x"):rep(TOKEN_BYTES):format(bytes:byte(1, -1))
end

---It takes as long wherever the first difference lies.
---@param given string
---@param token string
---@return boolean
local function is_token(given, token)
  local difference = #given ~ #token
  for i = 1, #token do
    difference = difference | ((given:byte(i) or 0) ~ token:byte(i))
  end
  return difference == 0
end

---@param port integer
---@return userdata socket
---@return integer port
---@return string chart_library
local function open_libraries(port)
  local chart_path = os.getenv "POLYDDE_CHART_JS" or "/usr/share/javascript/chart.js/chart.min.js"
  local library = os.getenv "POLYDDE_MICROHTTPD" or "libmicrohttpd.so.12"
  if not http.listen then
    local remedy = "`apt install libmicrohttpd-dev libjs-chart.js`, and build it again"
    check.fail("this polydde was built without libmicrohttpd, which explore needs: %s", remedy)
  end
  local chart, socket, taken = read(chart_path, "a"), http.listen(library, port)
  if not (chart and taken) then
    local missing, packages = {}, {}
    for _, need in ipairs {
      { taken, library, "libmicrohttpd12" },
      { chart, chart_path, "libjs-chart.js" },
    } do
      missing[#missing + 1] = not need[1] and need[2] or nil
      packages[#packages + 1] = not need[1] and need[3] or nil
    end
    local problem = "explore needs %s, which could not be found: on Debian, `apt install %s`"
    check.fail(problem, table.concat(missing, " and "), table.concat(packages, " "))
  end
  return socket or check.fail("cannot listen on port %d: %s", port, taken), taken, chart
end

---@param args table The command's.
---@return polydde.explore.Server
function Server.start(args)
  local socket, port, chart = open_libraries(args.port or 0)
  local self = setmetatable({ socket = socket, token = new_token(), hosts = {} }, Server)
  self.address = ("http://127.0.0.1:%d/%s/"):format(port, self.token)
  for _, name in ipairs { "127.0.0.1", "localhost" } do
    self.hosts[port == 80 and name or name .. ":" .. port] = true
  end
  self.files = setmetatable({ ["chart.js"] = chart }, { __index = assets })
  self.heard = process.clock()
  self.jobs = Jobs.new(args, function(...)
    self:respond(...)
  end)
  return self
end

---@param request polydde.explore.Request
---@param status integer
---@param kind string An extension.
---@param body string
function Server:respond(request, status, kind, body)
  self.socket:respond(request.slot, status, {
    ["Content-Type"] = CONTENT_TYPES[kind] .. "; charset=utf-8",
    ["Content-Security-Policy"] = POLICY,
    ["Cross-Origin-Resource-Policy"] = "same-origin",
    ["X-Content-Type-Options"] = "nosniff",
    ["Referrer-Policy"] = "same-origin",
    ["Cache-Control"] = "no-store",
  }, body)
end

---The token keeps out other users and other pages. Host defeats a foreign name that resolves to
---this machine, and Origin a foreign page that has learnt the address.
---@param request polydde.explore.Request
---@return string? name What is asked for, if the request may have it.
function Server:admit(request)
  local token, name = request.path:match "^/([^/]*)/(.*)$"
  local is_ours = self.hosts[request.host]
    and (not request.origin or request.origin == "http://" .. request.host)
  return is_ours and token and is_token(token, self.token) and name or nil
end

---@param request polydde.explore.Request
---@return integer? status Nothing if a job will answer.
---@return string? kind
---@return string? body
function Server:route(request)
  local name = self:admit(request)
  if not name then
    return 403, "txt", "Open the whole address that polydde explore printed.\n"
  end
  name, self.heard = name == "" and "index.html" or name, process.clock()
  local is_action = tasks[name] or name == "cancel"
  if not (is_action or self.files[name] or name == "revision") then
    return 404, "txt", "There is no such page.\n"
  elseif request.method ~= (is_action and "POST" or "GET") then
    return 405, "txt", "That method is not allowed here.\n"
  elseif name == "revision" then
    return 200, "json", tostring(self.jobs:revision())
  elseif not is_action then
    return 200, name:match "%a+$", self.files[name]
  end
  local is_valid, query = pcall(read_query, request.body)
  if not is_valid then
    return 400, "txt", tostring(query) .. "\n"
  elseif name == "cancel" then
    self.jobs:cancel(query.page, query.task)
    return 200, "json", "{}"
  end
  self.jobs:start(name, query, request)
end

---Never returns: Ctrl-C ends the process.
function Server:serve()
  while true do
    local requests, readable = self.socket:wait(self.jobs:descriptors(), TICK_MILLISECONDS)
    self.jobs:receive(readable)
    for _, request in ipairs(requests) do
      local status, kind, body = self:route(request)
      if status then
        self:respond(request, status, kind, body)
      end
    end
    if process.clock() - self.heard > ABANDONED_SECONDS then
      self.jobs:cancel()
    end
  end
end

function Server:__close()
  local _ <close> = self.socket
  self.jobs:cancel()
end

return Server
