local dkjson = require "dkjson"
local models = require "spec.support.tiny_models"
local shell = require "spec.support.shell"

describe("polydde stability", function()
  local function run(example, arguments)
    local directory <close> = shell.directory()
    local format = "polydde example %s > m.lua && polydde stability m.lua %s"
    return directory:run(format:format(example, arguments or ""))
  end

  it("calls SIR case i stable, and its zero roots neutral", function()
    local outcome = run "sir"
    assert.equal(0, outcome.status, outcome.stderr)
    assert.matches("Stable: .* period%s190%.32", outcome.stdout)
    assert.matches("2 roots are 0 .* neutral", outcome.stdout)
    assert.matches("%-0%.0056011059%d* +0%.033013672", outcome.stdout)
    assert.equal("", outcome.stderr)
  end)

  it("calls case ii unstable", function()
    local outcome = run("sir", "--set a=150 --set b=250")
    assert.matches("Unstable: .*period%s311%.23", outcome.stdout)
    assert.equal("", outcome.stderr)
  end)

  it("leaves a pair on the axis undecided", function()
    local outcome = run("hutchinson", ("--set lag=%.17g"):format(math.pi / 2))
    assert.matches("Undecided: .* period%s6%.28319", outcome.stdout)
  end)

  it("writes JSON, from a guess", function()
    local outcome = run("hutchinson", "--guess N=1 -o r.json >&2 && cat r.json")
    local result = dkjson.decode(outcome.stdout)
    assert.same({ N = 0 }, result.equilibrium)
    assert.equal("unstable", result.verdict)
    assert.equal(1, #result.roots)
    assert.near(1, result.roots[1].re, 1e-12)
  end)

  it("writes CSV, with as many roots as asked beside the zeros", function()
    local outcome = run("sir", "--count 1 -o r.csv >&2 && cat r.csv")
    assert.matches("^re,im\n0,0\n0,0\n%-0%.0056011059%d*,0%.0330136728%d*\n$", outcome.stdout)
  end)

  it("draws the roots", function()
    assert.matches("growth rate", run("hutchinson", "--plot r.svg && cat r.svg").stdout)
  end)

  it("warns of an equilibrium that the solution does not stay near", function()
    local directory <close> = shell.directory()
    directory:write(
      "m.lua",
      models.source [[
      states = { "N", "total" }, history = { N = 0.5, total = 0 }, tspan = { 0, 50 },
      rhs = function(_, y) return y.N * (1 - y.N), y.N end]]
    )
    assert.matches(
      'does not stay near .* "N" is 0',
      directory:run("polydde stability m.lua").stderr
    )
  end)

  it("refuses a misspelt state", function()
    local outcome = run("sir", "--guess s=1")
    assert.equal(1, outcome.status)
    assert.matches('did you mean "S"', outcome.stderr)
  end)

  it("refuses a model that it cannot analyse", function()
    local path = shell.quote(shell.root .. "/spec/cases/general/state_dependent.lua")
    local outcome = shell.run(shell.command .. " stability " .. path)
    assert.same({ 1, "" }, { outcome.status, outcome.stdout })
    assert.matches("cannot be analysed: a lag depends on time", outcome.stderr)
  end)
end)
