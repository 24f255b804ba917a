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
      ["--free a --noise gauss"] = 2,
      ["--free a --by-group b"] = 2,
      ["--free a --profile b"] = 2,
      ["--free a --prior a=flat"] = 2,
      ["--free a --level 95"] = 2,
      ["--free a --save-draws data.csv"] = 2,
      ["--free sigm=1"] = 1,
      ["--free a=200"] = 1,
    } do
      local outcome = directory:run("polydde fit sir.lua data.csv " .. flags)
      assert.same({ flags, status, "" }, { flags, outcome.status, outcome.stdout })
    end
  end)
end)

describe("polydde fit, with groups and uncertainty,", function()
  local directory
  local names = { "=1+1", '`x` "a" <b>&#x', "@c_{1}" }
  local fit = "polydde fit drug.lua trial.csv --column conc=DV --dose gut=AMT --where DVID=1 --log"
    .. " --free k=0.3:0: --free V=1:0: --by-group V --jobs 2 "

  setup(function()
    local lines = { "ID,TIME,AMT,DVID,DV" }
    for i, name in ipairs(names) do
      local id = '"' .. name:gsub('"', '""') .. '",'
      lines[#lines + 1] = id .. "0,10,0,.\n" .. id .. "1,.,2,99"
      for t = 1, 6 do
        lines[#lines + 1] = id .. t .. ",.,1," .. 10 / i * math.exp(-0.2 * t + 0.01 * (t % 3 - 1))
      end
      lines[#lines + 1] = id .. "30,.,1,<0.05"
    end
    directory = shell.directory {
      ["trial.csv"] = table.concat(lines, "\n") .. "\n",
      ["drug.lua"] = [[
        local polydde = require "polydde"
        return polydde.model {
          states = { "gut" }, params = { k = 1, V = 1 }, history = { gut = 0 }, tspan = { 0, 30 },
          delays = function(p)
            local function lags() return polydde.kernel.uniform { min = p.k, max = 1 + p.k } end
            return { one = { of = "gut", kernel = lags() }, two = { of = "gut", kernel = lags() } }
          end,
          rhs = function(t, y, z, p) return -p.k * y.gut end,
          outputs = { conc = function(t, y, z, p) return y.gut / p.V end },
        }]],
    }
  end)
  teardown(function()
    directory:remove()
  end)

  it("keeps a group's name as text in every file and picture", function()
    local outcome = directory:run(
      fit
        .. "--starts 3 --profile all --draws 200 --chains 1 --predict 8:10:2 -o fit.json"
        .. " --save-forecast band.csv --save-draws draws.csv --save-minima minima.csv"
        .. " --plot fit.svg"
    )
    assert.same({ 0, "" }, { outcome.status, outcome.stdout })
    local result, picture = dkjson.decode(directory:read "fit.json"), directory:read "fit.svg"
    assert.same({ 21, 3, 12 }, { result.observations, result.censored, #result.forecast })
    for i, name in ipairs(names) do
      local label, band = "V[" .. name .. "]", result.forecast[4 * i - 3]
      assert.same(
        { name, name, "conc", 8 },
        { result.groups[i].name, band.group, band.name, band.t }
      )
      assert.is_true(result.profile[label].lower < i and i < result.profile[label].upper)
      assert.near(i, result.posterior.mean[label], 0.02 * i)
      assert.near(10 / i * math.exp(-1.6), band.median, 0.05)
    end
    assert.matches(
      '^group,name,t,lower,median,upper\n"\'=1%+1",conc,8,.*\n"\'@c_{1}",',
      directory:read "band.csv"
    )
    assert.matches('^chain,"V%[=1%+1%]",', directory:read "draws.csv")
    assert.matches(
      "^starts,converged,loglik,rss,k,[^\n]*\n3,true,[^\n]*\n$",
      directory:read "minima.csv"
    )
    for _, text in ipairs { "ID =1+1<", "ID @c_{1}<", "`x`", "&lt;b", "95% band", "censored" } do
      assert.matches(text, picture, 1, true)
    end
    assert.equal(1, select(2, picture:gsub("kernel of", "")))
    assert.matches("kernel of one, two", picture)
  end)

  it("delivers the fit though what follows it fails", function()
    local outcome = directory:run(fit .. "--predict soon")
    assert.equal(1, outcome.status)
    assert.matches("^parameter,value,stderr\nk,", outcome.stdout)
    assert.matches("%-%-predict: .*soon", outcome.stderr)
  end)

  it("prints CSV with more columns and rows for what was asked, or a summary", function()
    local flags =
      "--noise lognormal --profile k --draws 100 --chains 1 --prior k=normal:0.2:1 --predict 8"
    local csv = directory:run(fit .. flags).stdout
    assert.matches(
      "^parameter,value,stderr,profile_lower,profile_upper,mean,sd,lower,upper,rhat,ess\nk,0.2",
      csv
    )
    assert.matches('\nsigma,.*\nrss,.*\nloglik,.*\naic,.*\n"conc%[=1%+1%]%(8%)",2%.0', csv)
    local summary = directory:run(fit .. flags .. " --format summary").stdout
    assert.matches(
      "^Converged .*: log%-lik.* 3 censored in 3 groups\nAIC.*95%% profile.*R%-hat.*Forecast",
      summary
    )
  end)
end)
