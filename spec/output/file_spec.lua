local file = require "polydde.output.file"
local models = require "spec.support.tiny_models"
local shell = require "spec.support.shell"

describe("an output file", function()
  local dir
  before_each(function()
    dir = shell.directory { ["m.lua"] = models.decay, ["old.csv"] = "old" }
  end)
  after_each(function()
    dir:remove()
  end)

  local function assert_untouched()
    assert.equal("old", dir:read "old.csv")
    assert.equal("m.lua\nold.csv\n", dir:run("ls -A").stdout)
  end

  it("stays whole when the writer fails", function()
    assert.error_matches(function()
      file.replace(dir.path .. "/old.csv", function(out)
        out:write "new"
        error "half way"
      end)
    end, "half way")
    assert_untouched()
  end)

  it("stays whole when there is no room for the new one", function()
    local outcome = dir:run "ulimit -f 1; polydde run m.lua -o old.csv"
    assert.equal(1, outcome.status)
    assert.matches("cannot write old.csv: File too large", outcome.stderr)
    assert_untouched()
  end)

  it("stays whole when the solve fails", function()
    dir:write("m.lua", models.blow_up)
    assert.equal(1, dir:run("polydde run m.lua -o old.csv").status)
    assert_untouched()
  end)

  it("is refused before the solve if it cannot be written", function()
    dir:write("m.lua", models.blow_up)
    for path, reason in pairs { ["no/x.csv"] = "No such file", ["old.csv/x.csv"] = "Not a dir" } do
      local outcome = dir:run("polydde run m.lua -o " .. path)
      assert.equal(1, outcome.status)
      assert.matches("cannot write " .. path .. ": " .. reason, outcome.stderr)
    end
  end)

  it("keeps its permissions, and the links that lead to it", function()
    local outcome = dir:run [[
      chmod 640 old.csv; mkdir d; ln -s ../old.csv d/link.csv; ln -s new.csv dangling.csv
      polydde run m.lua --at 0 -o d/link.csv; polydde run m.lua --at 0 -o dangling.csv
      stat -c '%a' old.csv; readlink d/link.csv dangling.csv; cat old.csv new.csv]]
    assert.equal("640\n../old.csv\nnew.csv\nt,x\n0,1\nt,x\n0,1\n", outcome.stdout)
  end)

  it("may be a stream, which is not replaced", function()
    dir:run "polydde run m.lua --at 0 -o /dev/stdout >> old.csv"
    assert.equal("oldt,x\n0,1\n", dir:read "old.csv")
    local outcome = dir:run "mkfifo p.csv; polydde run m.lua --at 0 -o p.csv & cat p.csv; wait"
    assert.equal("t,x\n0,1\n", outcome.stdout)
  end)

  it("reaches the disk before it takes the old one's name", function()
    local trace = "strace -e trace=fsync,/^rename %s/polydde run m.lua -o old.csv"
    local calls = dir:run(trace:format(shell.quote(shell.plain_build))).stderr
    assert.matches("fsync%(%d+%) += 0\nrename[^\n]*old.csv", calls)
  end)

  it("takes nothing that is printed to a closed standard stream", function()
    dir:write(
      "m.lua",
      [[return require("polydde").model { states = { "x" }, history = { x = 1 }, tspan = { 0, 1 },
        params = { k = 1 }, rhs = function() print "noise" io.stderr:write "noise" return 0 end }]]
    )
    for _, closed in ipairs { "2>&-", ">&-", "<&- >&- 2>&-" } do
      for _, command in ipairs { "run m.lua", "sweep m.lua --vary k=1,2 --jobs 1" } do
        dir:run(("rm -f x.csv; polydde %s -o x.csv %s"):format(command, closed))
        assert.matches("^%a+,", dir:read "x.csv")
        assert.not_matches("noise", dir:read "x.csv")
      end
    end
    assert.matches("cannot write the standard output", dir:run("polydde run m.lua >&-").stderr)
  end)

  it("takes nothing that a host prints to a closed standard stream", function()
    dir:write(
      "host.lua",
      [[require("polydde.output.file").replace("x.csv", function(out)
        io.stderr:write "noise" out:write "data" end)]]
    )
    dir:run "lua5.4 host.lua 2>&-"
    assert.equal("data", dir:read "x.csv")
  end)

  it("may have any name", function()
    for _, name in ipairs { "`touch hit`$(touch hit) '\".csv", ("n"):rep(251) .. ".csv" } do
      dir:run("polydde run m.lua --at 0 -o " .. shell.quote(name))
      assert.equal("t,x\n0,1\n", dir:read(name))
    end
    assert.is_false(dir:has "hit")
  end)

  it("is written by solution:write, as its extension says", function()
    local solution = models.load(models.decay):solve()
    solution:write(dir.path .. "/a.csv")
    solution:write(dir.path .. "/a.JSON")
    local rows, document =
      models.rows(dir:read "a.csv"), require("dkjson").decode(dir:read "a.JSON")
    assert.equal(1001, #rows)
    assert.equal(solution(2).x, rows[1001].x)
    assert.equal(solution(2).x, document.columns.x[1001])
    assert.error_matches(function()
      solution:write(dir.path .. "/a.xls")
    end, "ends in .csv or .json")
  end)
end)
