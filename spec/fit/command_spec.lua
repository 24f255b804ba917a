local dkjson = require "dkjson"
local shell = require "spec.support.shell"

describe("polydde fit", function()
  local directory
  local free = " --set sigma=0.1 --free a=140:1:190 --free b=260:200: "
  local fit = "polydde fit sir.lua data.csv" .. free

  before_each(function()
    directory = shell.directory {
      ["sir.lua"] = shell.read "scripts/sir.lua",
      ["data.csv"] = shell.read "spec/cases/polynomial/sir_periodic.csv",
    }
  end)
  after_each(function()
    directory:remove()
  end)

  it("does not write its result over the data", function()
    local before = directory:read "data.csv"
    assert.equal(2, directory:run(fit .. "-o ./data.csv").status)
    assert.equal(before, directory:read "data.csv")
  end)

  it("writes CSV and nothing else into a pipe, and the same with -o", function()
    local outcome = directory:run(fit)
    assert.same({ 0, "" }, { outcome.status, outcome.stderr })
    local a, b =
      outcome.stdout:match "^parameter,value,stderr\na,([^,]+),[^,\n]+\nb,([^,]+),[^,\n]+\n$"
    assert.near(150, tonumber(a), 1e-4)
    assert.near(250, tonumber(b), 1e-4)
    assert.equal("", directory:run(fit .. "-o fit.csv").stdout)
    assert.equal(outcome.stdout, directory:read "fit.csv")
  end)

  it("writes JSON, and draws the data, the fit and the kernel", function()
    assert.equal(0, directory:run(fit .. "--weight I=4 --sd S=2 -o fit.json --plot fit.svg").status)
    local result = dkjson.decode(directory:read "fit.json")
    assert.same(
      { "polydde-fit", true, 63 },
      { result.format, result.converged, result.observations }
    )
    assert.near(150, result.params.a, 1e-4)
    for _, label in ipairs { ">data<", ">fit<", ">fitted<", "kernel of waned" } do
      assert.matches(label, directory:read "fit.svg", 1, true)
    end
  end)

  it("gives its best values with status 1 when it does not converge", function()
    local outcome = directory:run(fit .. "--max-iterations 1")
    assert.equal(1, outcome.status)
    assert.matches("^parameter", outcome.stdout)
    assert.matches("did not converge", outcome.stderr)
  end)

  it("names the flag that settles an ambiguous file", function()
    directory:write("data.csv", "Date;i\n01/01/2024;0,01\n02/01/2024;0,0105\n03/01/2024;0,011\n")
    local command = "polydde fit sir.lua data.csv --free sigma"
    local outcome = directory:run(command)
    assert.equal(1, outcome.status)
    assert.matches('data.csv:3: .* %-%-dates "dmy"', outcome.stderr)
    assert.equal(0, directory:run(command .. " --dates dmy").status)
  end)

  it("tells wrong usage from a fault in the model", function()
    for flags, status in pairs {
      [""] = 2,
      ["--free a=x"] = 2,
      ["--free a=1:2"] = 2,
      ["--free a --free a"] = 2,
      ["--free a --dates day"] = 2,
      ["--free sigm=1"] = 1,
      ["--free a=200"] = 1,
    } do
      local outcome = directory:run("polydde fit sir.lua data.csv " .. flags)
      assert.same({ flags, status, "" }, { flags, outcome.status, outcome.stdout })
    end
  end)
end)
