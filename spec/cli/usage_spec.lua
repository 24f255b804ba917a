local models = require "spec.support.tiny_models"
local shell = require "spec.support.shell"

local SUBCOMMANDS =
  { "", "run", "stability", "bifurcation", "lyapunov", "sweep", "fit", "explore", "example" }

describe("the command", function()
  it("has the version of the CMake project", function()
    local version = shell.read("CMakeLists.txt"):match "project%(polydde VERSION (%S+)"
    assert.equal("polydde " .. version .. "\n", shell.run("polydde --version").stdout)
  end)

  it("has help with examples, and every option in it is in the man page", function()
    local manual = shell.read("docs/polydde.1"):gsub("\\%-", "-")
    for _, name in ipairs(SUBCOMMANDS) do
      local outcome = shell.run("polydde " .. name .. " --help")
      assert.equal(0, outcome.status, outcome.stderr)
      assert.matches("Examples:\n   polydde", outcome.stdout)
      for option in outcome.stdout:gmatch "\n   (%-[%w-]+)" do
        assert.truthy(manual:find(option, 1, true), option)
      end
    end
  end)

  it("exits with 2 for wrong usage, and says what was wrong", function()
    local dir <close> = shell.directory { ["m.lua"] = models.decay }
    for arguments, message in pairs {
      [""] = "a command is required",
      ["rnu"] = "unknown command 'rnu'",
      ["m.lua"] = "polydde run m.lua",
      ["run"] = "missing argument",
      ["run m.lua --rtoll 1"] = "Did you mean '--rtol'",
      ["run m.lua --rtol fine"] = '--rtol: expected a finite number, got "fine"',
      ["run m.lua --max-step -1"] = "--max-step: expected",
      ["run m.lua --tspan 2,1"] = "--tspan: expected start < finish",
      ["run m.lua --integrator dp6"] = 'did you mean "dp5"',
      ["run m.lua --set rate"] = "expected NAME=VALUE",
      ["run m.lua --set rate=1,5"] = "--set: rate: expected a finite number",
      ["run m.lua --points 1e9"] = "--points: expected a whole number from 1 to",
      ["run m.lua --points 3 --at 1"] = "can not be used together",
      ["run m.lua -o x.xls"] = "ends in .csv or .json",
      ["run m.lua --plot x.gif"] = "ends in .svg or .png or .pdf",
      ["example sri"] = 'did you mean "sir"',
      ["sweep m.lua"] = "missing option '--vary'",
      ["sweep m.lua --vary rate=1:2"] = "expected FROM:TO:COUNT",
      ["sweep m.lua --vary rate=1:2:0"] = "COUNT: expected a whole number",
      ["sweep m.lua --vary rate=0:2:3:log"] = "above 0",
      ["sweep m.lua --vary rate=1,2 --set rate=3"] = "already given by --set",
      ["sweep m.lua --vary rate=1,2 --shard 0/2"] = "K from 1 to N",
    } do
      local outcome = dir:run("polydde " .. arguments)
      assert.same({ 2, "" }, { outcome.status, outcome.stdout }, arguments)
      assert.matches(message, outcome.stderr, nil, true)
    end
  end)

  it("lists the bundled examples, and prints one as it is", function()
    assert.matches("\nsir +An epidemic", "\n" .. shell.run("polydde example").stdout)
    assert.equal(shell.read "scripts/sir.lua", shell.run("polydde example sir").stdout)
  end)
end)
