local polydde = require "polydde"
local shell = require "spec.support.shell"
local support = require "spec.fit.support"

local K = 0.2

local function bolus(amount, since)
  return amount * math.exp(-K * since)
end

local function infused(rate, duration, since)
  return bolus(
    rate / K * (1 - math.exp(-K * math.min(since, duration))),
    math.max(since - duration, 0)
  )
end

describe("a fit to rows of a file", function()
  local directory
  before_each(function()
    directory = shell.directory {}
  end)
  after_each(function()
    directory:remove()
  end)

  local function fit_rows(rows, options)
    local lines = {}
    for i, row in ipairs(rows) do
      lines[i] = type(row) == "table" and table.concat(row, ",") or row
    end
    directory:write("data.csv", table.concat(lines, "\n") .. "\n")
    options.data, options.free = directory.path .. "/data.csv", options.free or { "k", "V" }
    return polydde.fit(support.drug, options)
  end

  local function dosed(options)
    options.columns, options.doses =
      options.columns or { conc = "DV" }, { state = "amount", amount = "AMT" }
    return options
  end

  local function assert_exact(fit, volume)
    assert(fit.converged, support.warnings(fit))
    assert.near(K, fit.params.k, 1e-7)
    assert.near(volume, fit.params.V, 1e-6)
    assert.near(0, fit.rss, 1e-12)
  end

  it("gives groups their covariates and their own parameters, in the file's order", function()
    local rows, subjects =
      { "who,hour,mg,level" }, { { "zoe", 10, 2 }, { "007", 30, 5 }, { "al", 20, 4 } }
    for i, subject in ipairs(subjects) do
      for t = 4 - i, 9, 3 do
        rows[#rows + 1] = { subject[1], t, subject[2], bolus(subject[2], t) / subject[3] }
      end
    end
    local fit = fit_rows(rows, {
      columns = { conc = "level" },
      group = "who",
      covariates = { dose = "mg" },
      free = { "k", V = { min = 0, by_group = true } },
    })
    assert.near(K, fit.params.k, 1e-7)
    for i, subject in ipairs(subjects) do
      local group = fit.groups[i]
      assert.same({ subject[1], subject[2] }, { group.name, group.params.dose })
      assert.near(subject[3], group.params.V, 1e-6)
      assert.near(bolus(subject[2], 20) / subject[3], group.solution(20).conc, 1e-6)
      assert.equal(fit.stderr["V[" .. subject[1] .. "]"], group.stderr.V)
    end
  end)

  it("selects rows by values and by a range of dates", function()
    local rows = { "date,site,conc" }
    for day = 1, 9 do
      rows[#rows + 1] =
        { "2024-03-0" .. day, "north", (day < 3 or day > 7) and 99 or bolus(4, day - 1) }
      rows[#rows + 1] = { "2024-03-0" .. day, "south", 99 }
    end
    local options =
      { where = { site = "north" }, from = "2024-03-03", to = 6, params = { dose = 8 } }
    local fit = fit_rows(rows, options)
    assert_exact(fit, 2)
    assert.equal(5, fit.observations)
    options.data = polydde.series(options.data)
    assert_exact(polydde.fit(support.drug, options), 2)
  end)

  it("takes a last date to mean all of that day", function()
    local rows = {
      "date,conc",
      "2024-03-01T18:00,4",
      { "2024-03-02T18:00", bolus(4, 1) },
      "2024-03-03T00:00,99",
    }
    assert_exact(fit_rows(rows, { to = "2024-03-02", params = { dose = 8 } }), 2)
  end)

  it("follows NONMEM's doses, repeats, infusions, troughs and missing values", function()
    local fit = fit_rows({
      "ID,TIME,AMT,RATE,ADDL,II,DV,MDV,EVID,DVID",
      "1,0,0,0,0,0,0,0,0,1", -- Before the first dose.
      "1,0,10,0,0,0,0,1,1,0",
      { "1,0,0,0,0,0", 10 / 2, "0,0,1" },
      "1,1,0,0,0,0,77,1,0,1",
      "1,2,0,0,0,0,77,0,0,2",
      "1,3,0,0,0,0,77,0,2,1",
      { "1,6,0,0,0,0", bolus(10, 6) / 2, "0,0,1" },
      "1,6,4,0,0,0,.,1,1,0",
      { "1,6,0,0,0,0", (bolus(10, 6) + 4) / 2, "0,0,1" },
      "2,1,5,0,2,4,.,1,1,0",
      { "2,11,.,.,.,.", (bolus(5, 10) + bolus(5, 6) + bolus(5, 2)) / 2, "0,0,1" },
      "3,0,12,4,0,0,.,1,1,0",
      { "3,1,.,.,.,.", infused(4, 3, 1) / 2, "0,0,1" },
      "3,2,6,1,0,0,.,1,1,0",
      { "3,5,.,.,.,.", (infused(4, 3, 5) + infused(1, 6, 3)) / 2, "0,0,1" },
      { "3,12,.,.,.,.", (infused(4, 3, 12) + infused(1, 6, 10)) / 2, "0,0,1" },
    }, dosed { where = { DVID = 1 } })
    assert_exact(fit, 2)
    assert.same({ 3, 8 }, { #fit.groups, fit.observations })
    assert.is_true(fit.groups[3].solution.stats.compiled)
  end)

  it("fits two endpoints from one column", function()
    local rows = { "ID,TIME,AMT,DVID,DV", "1,0,10,0,." }
    for t = 1, 3 do
      rows[#rows + 1] = { 1, t, ".", 1, bolus(10, t) / 4 }
      rows[#rows + 1] = { 1, t, ".", 2, bolus(10, t) }
    end
    local columns = {
      conc = { column = "DV", where = { DVID = 1 } },
      amount = { column = "DV", where = { DVID = 2 } },
    }
    assert_exact(fit_rows(rows, dosed { columns = columns }), 4)
  end)

  it("reads NONMEM's dates and times as hours from each subject's first row", function()
    local fit = fit_rows({
      "ID,DATE,TIME,AMT,RATE,ADDL,II,DV",
      "1,2024-02-28,22:00,12,4,.,.,.",
      { "1,2024-02-28,23:30,.,.,.,.", infused(4, 3, 1.5) / 2 },
      { "1,2024-02-29,06:00,.,.,.,.", infused(4, 3, 8) / 2 },
      "2,2024-05-01,20:20,10,.,1,12,.",
      { "2,2024-05-02,08:20,.,.,.,.", bolus(10, 12) / 2 },
      { "2,2024-05-02,09:20,.,.,.,.", (bolus(10, 13) + bolus(10, 1)) / 2 },
      "2,2024-05-02,12:20,.,.,.,.,99",
    }, dosed { to = 15 })
    assert_exact(fit, 2)
    assert.matches("hours from the first row of each ID", support.warnings(fit))
  end)

  it("leaves out rows marked C, and warns of other marks", function()
    local fit = fit_rows({
      "C,ID,TIME,AMT,DV,FLAG",
      ".,1,0,10,.,0",
      "C,1,0.5,.,99,0",
      { ".,1,1,.", bolus(10, 1) / 2, 1 },
      "C twice,1,0,10,.,0",
      { ",1,3,.", bolus(10, 3) / 2, 0 },
    }, dosed {})
    assert_exact(fit, 2)
    assert.matches("left out 2 rows.*marked in FLAG were kept", support.warnings(fit))
  end)

  it("follows Monolix's names, and finds a trough at a repeat despite rounding", function()
    local options = { columns = { conc = "y" }, doses = { state = "amount", amount = "amount" } }
    local fit = fit_rows({
      "id,time,amount,infusion duration,additional doses,tau,y",
      "1,0,12,3,.,.,.",
      { "1,2,.,.,.,.", infused(4, 3, 2) / 2 },
      "2,0.1,10,.,1,0.7,.",
      { "2,0.8,.,.,.,.", bolus(10, 0.7) / 2 },
      { "2,2,.,.,.,.", (bolus(10, 1.9) + bolus(10, 1.2)) / 2 },
    }, options)
    assert_exact(fit, 2)
  end)

  it("refuses what it would otherwise get wrong", function()
    local plain =
      { "ID,TIME,AMT,DV,DVID", "1,0,10,.,0", "1,1,.,4,1", "1,2,.,3,2", "1,3,5,.,0", "1,4,.,3,1" }
    local function one(header, cells)
      return {
        "ID,TIME,AMT,DV," .. header,
        "1,0,10,.," .. cells[1],
        "1,1,5,.," .. cells[2],
        "1,2,.,3,0",
        "1,3,.,2,0",
      }
    end
    local measured = { conc = "DV" }
    for message, case in pairs {
      ["NONMEM's layout.*%-%-column NAME=DV.*%-%-dose STATE=AMT.*%-%-where DVID=1"] = { plain, {} },
      ["say where the doses go"] = { plain, { columns = measured, where = { DVID = 1 } } },
      ["DVID tells endpoints apart"] = { plain, dosed {} },
      ["data.csv:5: .* not the only one"] = {
        plain,
        { columns = measured, covariates = { dose = "AMT" } },
      },
      ["data.csv:3: a steady state"] = { one("SS", { 0, 1 }), dosed {} },
      ["data.csv:3: EVID = 4 %(a reset%)"] = { one("EVID", { 4, 4 }), dosed {} },
      ["data.csv:2: a rate or duration below 0"] = { one("RATE", { -2, 0 }), dosed {} },
      ["several compartments"] = { one("CMT", { 1, 2 }), dosed {} },
      ["data.csv:4: the time starts again"] = {
        { "Subject,TIME,AMT,DV", "1,0,10,.", "1,2,.,3", "2,0,10,.", "2,2,.,4" },
        dosed {},
      },
      ["data.csv:4: the time runs backwards"] = {
        { "ID,DAY,TIME,AMT,DV", "1,1,0,10,.", "1,1,6,.,3", "1,2,1,.,1" },
        dosed {},
      },
      ["data.csv:4: DAY changes, but TIME"] = {
        { "ID,DAY,TIME,AMT,DV", "1,1,0,10,.", "1,1,6,.,3", "1,2,8,.,1" },
        dosed {},
      },
      ["each other's doses"] = {
        { "ID,TIME,AMT,DV", "1,0,10,.", "2,0,10,.", "1,2,.,3", "2,3,.,4" },
        dosed { group = false },
      },
      ["between two limits"] = {
        { "ID,TIME,AMT,DV,CENS,LIMIT", "1,0,10,.,0,.", "1,2,.,3,1,2" },
        dosed {},
      },
      ["a parameter cannot follow RATE"] = {
        { "ID,TIME,AMT,RATE,DV", "1,0,10,5,.", "1,2,.,.,3" },
        { columns = measured, covariates = { dose = "AMT" } },
      },
      ["data.csv:3: a steady state %(SS"] = {
        { "ID,TIME,AMT,RATE,SS,DV", "1,0,10,0,0,.", "1,1,0,5,1,.", "1,2,0,0,0,3" },
        dosed {},
      },
      ["EVID = 2 says it is no dose"] = { one("EVID", { 1, 2 }), dosed {} },
      ["ADM is 1, 2"] = { one("ADM", { 1, 2 }), dosed {} },
      ["CMT below 0"] = { one("CMT", { -1, -1 }), dosed { where = { CMT = 0 } } },
      ["interval in II"] = { one("ADDL", { 3, 0 }), dosed {} },
      ["before the start of tspan"] = { one("WT", { 1, 1 }), dosed { tspan = { 0.5, 9 } } },
      ["must be constant in each group"] = {
        one("WT", { 70, 80 }),
        dosed { covariates = { dose = "WT" } },
      },
      ["V is a covariate"] = { plain, dosed { covariates = { V = "ID" }, where = { DVID = 1 } } },
      ["by_group needs groups"] = { { "t,conc", "1,2" }, { free = { V = { by_group = true } } } },
      ["leave no row"] = { { "t,conc", "1,2" }, { from = 3 } },
      ['did you mean "conc"'] = { plain, { columns = { cnc = "DV" } } },
    } do
      support.assert_refused(function()
        fit_rows(case[1], case[2])
      end, message)
    end
  end)

  it("warns when it pools what looks like several subjects", function()
    local rows = { "subject,t,level", "a,1,4", "a,2,3", "b,1,5", "b,2,4" }
    local fit = fit_rows(rows, { columns = { conc = "level" }, params = { dose = 5 } })
    assert.matches('one curve was fitted to every "subject"', support.warnings(fit))
  end)
end)
