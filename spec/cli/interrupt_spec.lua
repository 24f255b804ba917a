local models = require "spec.support.tiny_models"
local shell = require "spec.support.shell"

local READY = 'io.open("ready", "w"):close()\n'
local ENDLESS = " --tspan 0,1e10 --max-steps 1e12"

-- Runs a command, and interrupts it once `condition` holds.
local function interrupt(dir, command, condition)
  local script = "env --default-signal=INT %s & until %s || ! kill -0 $!; do sleep 0.02; done;"
    .. "kill -INT $!; wait $!"
  local outcome = dir:run(script:format(command, condition or "[ -e ready ] && sleep 0.1"))
  assert.equal(130, outcome.status, outcome.stderr)
  return outcome
end

describe("Ctrl-C", function()
  it("stops a solve, compiled or not, and leaves the old file", function()
    for _, flag in ipairs { "", " --no-compile" } do
      local dir <close> = shell.directory { ["m.lua"] = READY .. models.circle, ["x.csv"] = "old" }
      local outcome = interrupt(dir, "polydde run m.lua -o x.csv" .. ENDLESS .. flag)
      assert.equal("polydde: interrupted\n", outcome.stderr)
      assert.equal("old", dir:read "x.csv")
      assert.equal("m.lua\nready\nx.csv\n", dir:run("ls -A").stdout)
    end
  end)

  it("stops a script that catches every error, and flushes its files", function()
    local script = 'LOG = io.open("log", "w") LOG:write "kept"\n'
      .. READY
      .. "while true do pcall(function() while true do end end) end"
    local dir <close> = shell.directory { ["e.lua"] = script }
    interrupt(dir, "polydde run e.lua")
    assert.equal("kept", dir:read "log")
  end)

  it("keeps what an experiment has printed before a long solve", function()
    local script = READY
      .. "print 'one' local model = dofile 'm.lua' model:solve() io.write 'two\\n'"
      .. "model:solve { tspan = { 0, 1e10 }, max_steps = 1e12, at = 2 }"
    local dir <close> = shell.directory { ["m.lua"] = models.circle, ["e.lua"] = script }
    assert.equal("one\ntwo\n", interrupt(dir, "polydde run e.lua").stdout)
  end)

  it("spares a background job, which starts with the signal ignored", function()
    local script = READY .. 'repeat until io.open "sent" print "finished"'
    local dir <close> = shell.directory { ["e.lua"] = script }
    local outcome = dir:run [[
      polydde run e.lua & until [ -e ready ]; do sleep 0.02; done
      kill -INT $!; sleep 0.2; touch sent; wait $!]]
    assert.same({ status = 0, stdout = "finished\n", stderr = "" }, outcome)
  end)

  it("stops a coroutine", function()
    local script = READY .. "coroutine.wrap(function() while true do end end)()"
    local dir <close> = shell.directory { ["e.lua"] = script }
    interrupt(dir, "polydde run e.lua")
  end)

  it("keeps the rows that a sweep has finished, beside the old file", function()
    local dir <close> = shell.directory { ["m.lua"] = models.circle, ["x.csv"] = "old" }
    local command = "polydde sweep m.lua --vary speed=0,1,2 --jobs 2 -o x.csv" .. ENDLESS
    local outcome = interrupt(dir, command, "grep -qs ^1, x.csv.partial1 && sleep 0.1")
    assert.matches("the finished rows are in x.csv.partial1", outcome.stderr)
    assert.equal(1, #models.rows(dir:read "x.csv.partial1"))
    assert.equal("old", dir:read "x.csv")
  end)

  it("stops a long run that is showing its progress on a terminal", function()
    local dir <close> = shell.directory { ["m.lua"] = models.circle }
    local press = "until grep -qs left screen; do sleep 0.05; done; printf '\\3'"
    local command = "exec polydde run m.lua" .. ENDLESS
    local outcome = dir:run(("(%s) | script -qfec '%s' screen"):format(press, command))
    assert.equal(130, outcome.status)
    assert.matches("%d%%  t = .*interrupted", outcome.stdout)
  end)
end)
