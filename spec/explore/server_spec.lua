-- The explorer's server, as a client meets it.
local background = require "spec.support.background"
local json = require "dkjson"
local shell = require "spec.support.shell"

local request = background.request

local MODEL = [[
local rate = require "rate"
return require("polydde").model {
  states = { "x" },
  params = { k = 1, mode = 0, file = "a.csv" },
  history = { x = 1 },
  rhs = function(t, y, z, p)
    if p.mode == 1 then io.open("looping", "w"):close() while true do end end
    if p.mode == 2 then local all = {} for i = 1, math.huge do all[i] = ("x"):rep(1e6) end end
    if p.mode == 3 then os.exit(0) end
    if p.mode == 4 then error "refused" end
    if p.mode == 5 then print "noise" end
    return -rate * p.k * y.x
  end,
  tspan = { 0, 1 },
}]]

describe("polydde explore", function()
  local dir, server, address
  before_each(function()
    dir = shell.directory { ["m.lua"] = MODEL, ["rate.lua"] = "return 1" }
    -- ASan cannot run under a limit of memory.
    local limit = not shell.sanitized and "ulimit -v 400000" or nil
    server, address = background.explorer(dir, "m.lua", limit)
  end)
  after_each(function()
    local status = server:stop()
    local errors = dir:read "explorer.err"
    dir:remove()
    assert.equal(130, status, errors)
  end)

  local function ask(task, params)
    local status, body = request(address .. task, json.encode { params = params })
    assert.equal(200, status, body)
    return json.decode(body)
  end

  local function assert_solves(rate)
    local x = ask("solve", { k = 2 }).columns.x
    assert.near(math.exp(-2 * rate), x[#x], 1e-5)
  end

  local function start_endless_solve()
    local command = [[curl -s --noproxy '*' -d '{"params":{"mode":1}}' ]] .. address .. "solve"
    local client = background.start(dir, "client", command)
    background.await("the loop", function()
      return dir:has "looping"
    end)
    return client, dir:run("pgrep -P " .. server.pid).stdout:match "%d+"
  end

  it("listens on the loopback address alone, behind a new token each time", function()
    local port, token = address:match "^http://127%.0%.0%.1:(%d+)/(%x+)/$"
    assert.equal(32, #token)
    assert.matches(("0100007F:%04X 0+:0000 0A"):format(port), shell.read "/proc/net/tcp")
    local second = dir:run("polydde explore m.lua --no-open --port " .. port)
    assert.matches("cannot listen on port " .. port .. ": Address already in use", second.stderr)
    server:stop()
    server, address = background.explorer(dir, "m.lua --port " .. port)
    assert.matches(":" .. port .. "/", address)
    assert.not_matches(token, address)
  end)

  it("refuses a wrong token, host or origin", function()
    local root, token = address:match "^(.-)/(%x+)/$"
    assert.equal(200, (request(address, nil, "-H 'Origin: " .. root .. "'")))
    for _, path in ipairs { "", "/", "main.js", token:sub(2) .. "/", token .. "0/" } do
      assert.equal(403, (request(root .. "/" .. path)), path)
    end
    for _, header in ipairs {
      "Host: other.test",
      "Host:",
      "Origin: http://other.test",
      "Origin: null",
    } do
      assert.equal(403, (request(address .. "solve", "{}", "-H " .. shell.quote(header))), header)
    end
  end)

  it("serves only its own files, under a policy that allows no others", function()
    for _, name in ipairs { "m.lua", "../m.lua", "%2e%2e/m.lua", "/m.lua" } do
      assert.equal(404, (request(address .. name)), name)
    end
    assert.equal(405, (request(address .. "solve")))
    assert.matches(
      "Content%-Security%-Policy: default%-src 'none'",
      select(2, request(address, nil, "-i"))
    )
  end)

  it("takes only numbers and truth values, in a small request", function()
    for _, body in ipairs {
      '{"params":{"k":"1+1"}}',
      '{"params":{"file":"b.csv"}}',
      '{"params":{"k":1e999}}',
      '{"params":[1]}',
      '{"file":"other.lua"}',
      '{"tspan":[1,0]}',
      "return 1",
      ("["):rep(60000),
    } do
      assert.equal(400, (request(address .. "solve", body)), body:sub(1, 40))
    end
    assert.matches("file is a string", ask("solve", { file = 1 }).error.message)
    local long = (" "):rep(70000) .. "{}"
    assert.equal(413, (request(address .. "solve", long)))
    assert.not_equal(200, (request(address .. "solve", long, "-H 'Transfer-Encoding: chunked'")))
    assert_solves(1)
  end)

  it("cancels a solve that never ends when a newer one is asked for", function()
    local _ <close>, worker = start_endless_solve()
    assert_solves(1)
    background.await("the older answer", function()
      return dir:read "client.out" == '{"cancelled":true}'
    end)
    assert.not_equal(0, dir:run("kill -0 " .. worker).status)
  end)

  it("leaves no worker behind at Ctrl-C", function()
    local _ <close>, worker = start_endless_solve()
    server:stop()
    assert.not_equal(0, dir:run("kill -0 " .. worker).status)
  end)

  it("outlives a model that fails, exits or exhausts memory", function()
    local failure = ask("solve", { mode = 4 }).error
    assert.same({ "m.lua", 10 }, { failure.file, failure.line })
    assert.matches("refused", failure.message)
    assert.matches("ended without an answer", ask("solve", { mode = 3 }).error.message)
    assert.matches("run failed", ask("csv", { mode = 4 }).error.message)
    if not shell.sanitized then
      assert.matches("not enough memory", ask("solve", { mode = 2 }).error.message)
    end
    assert_solves(1)
  end)

  it("keeps what a model prints out of the CSV and the standard output", function()
    assert.truthy(ask("solve", { mode = 5 }).columns)
    local _, csv = request(address .. "csv", '{"params":{"mode":5}}')
    assert.matches("^t,x\n[%d.,e\n-]+$", csv)
    assert.equal(address .. "\n", dir:read "explorer.out")
  end)

  it("watches the files that the model requires, and finds the line of a wrong field", function()
    assert_solves(1)
    local _, before = request(address .. "revision")
    assert.equal(before, select(2, request(address .. "revision")))
    dir:write("rate.lua", "return 0.5")
    assert.not_equal(before, select(2, request(address .. "revision")))
    assert_solves(0.5)
    dir:write("rate.lua", "\nreturn +")
    local failure = ask("model").error
    assert.same({ "./rate.lua", 2 }, { failure.file, failure.line })
    dir:write("rate.lua", "return 1")
    dir:write("m.lua", (MODEL:gsub("x = 1 }", "x = true }")))
    assert.equal(5, ask("model").error.line)
  end)

  it("opens the address in a browser, unless told not to", function()
    dir:write("xdg-open", '#!/bin/sh\necho "$1" > opened')
    local setup = 'chmod +x xdg-open; PATH="$PWD:$PATH"'
    local other <close> = background.start(dir, "other", "polydde explore m.lua", setup)
    local line = other:await_output "^.-\n"
    background.await("the browser", function()
      return dir:has "opened" and dir:read "opened" == line
    end)
  end)

  it("says what to install when a library is missing, and all else works", function()
    local packages = { CHART_JS = "libjs-chart.js", MICROHTTPD = "libmicrohttpd12" }
    for variable, package in pairs(packages) do
      local prefix = ("POLYDDE_%s=$PWD/absent polydde "):format(variable)
      local outcome = dir:run(prefix .. "explore m.lua --no-open")
      assert.same({ 1, "" }, { outcome.status, outcome.stdout })
      assert.matches("`apt install " .. package .. "`", outcome.stderr, 1, true)
      assert.equal(0, dir:run(prefix .. "run m.lua").status)
    end
    assert.not_matches(
      "microhttpd",
      dir:run("objdump -p " .. shell.quote(shell.command) .. " | grep NEEDED").stdout
    )
  end)
end)
