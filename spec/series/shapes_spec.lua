-- Files in the shapes in which data are published. All values are made up.
local polydde = require "polydde"
local shell = require "spec.support.shell"

local function with_file(text, use)
  local directory <close> = shell.directory { ["data.csv"] = text }
  return use(directory.path .. "/data.csv")
end

local function read(text, options)
  return with_file(text, function(path)
    return polydde.series(path, options)
  end)
end

local function refuses(message, text, options)
  local ok, failure = pcall(read, text, options)
  assert.is_false(ok)
  assert.matches(message, failure, 1, true)
end

describe("the time of a file", function()
  for text, t in pairs {
    ["year,week_start_date,y\n2019,2019-12-23,1\n2019,2019-12-30,2\n2020,2020-01-06,3"] = {
      0,
      7,
      14,
    },
    ["dateRep,day,month,year,y\n14/12/2020,14,12,2020,2\n13/12/2020,13,12,2020,1"] = { 0, 1 },
    ["week,ending,y\n52,2019-12-29,1\n1,2020-01-05,2"] = { 0, 7 },
    ["day,reported,y\n31,2020-01-31,1\n2,2020-02-02,2"] = { 0, 2 },
    ["day,reported,y\nFri,2020-01-31,1\nSun,2020-02-02,2"] = { 0, 2 },
    ["day,reported,y\n5,2020-01-31,1\n7,2020-02-02,2"] = { 5, 7 },
    ["year,counted,y\n2001,2001-05-03,1\n2002,2002-05-09,2"] = { 2001, 2002 },
    ["year,month,day,y\n2020,2,28,1\n2020,3,1,2"] = { 0, 2 },
    ["Year,Month,y\n2020,Jan,1\n2020,Feb,2"] = { 0, 31 },
    ["week,y\n2020-W52,1\n2020-W53,2\n2021-W01,3\n2021W2,4"] = { 0, 7, 14, 21 },
    ["year,week,y\n2020,52,1\n2020,53,2\n2021,1,3"] = { 0, 7, 14 },
    ["y\nng/mL\n1\n2\n"] = { 0, 1 },
    ["time,y\n08:30,1\n9:45:36,2\n1:00 pm,3\n36:15,4"] = { 8.5, 9.76, 13, 36.25 },
    ["day,time,y\n1,23:00,1\n2,01:00,2"] = { 23, 25 },
    ["id,time,y\n1,08:00,1\n1,09:00,3\n2,08:00,2\n2,09:00,4"] = { 8, 8, 9, 9 },
    ["taken,time,y\n2020-01-31,18:00,1\n2020-02-01,06:00,2"] = { 0, 0.5 },
    ['"y" "Time"\n"1" 1 0.5\n"2" 2 3'] = { 0.5, 3 },
    ["y\tt\n1\t1\t5\n2\t2\t6"] = { 5, 6 },
    ['"y"\n"1" 1\n"2" 2'] = { 0, 1 },
    ["Counts\ny\n1\n2\n3\n"] = { 0, 1, 2 },
    ["y,\n(mg),\n1,\n2,\n"] = { 0, 1 },
    ["y,1,2,3\n"] = { 0, 1, 2 },
    ["place,1/31/20,2/1/20,2/13/20\nx,7,8,9\ny,1,2,3"] = { 0, 1, 13 },
    ["Title,x\n\nName,Code,1990,1995,2000\nx,X,7,,9\ny,Y,1,2,3"] = { 1990, 1995, 2000 },
  } do
    it("is found in " .. text:gsub("\n", " / "), function()
      local data = read(text)
      assert.same(t, data.t)
      assert.same(table.move({ 1, 2, 3, 4 }, 1, #t, 1, {}), data.y)
    end)
  end

  it("counts a week from its Monday", function()
    assert.same({ 1 }, read("week,y\n2020-W10,1\n", { origin = "2020-03-01" }).t)
  end)

  it("is refused where it could be misread", function()
    refuses("any of year, weekofyear", "year,weekofyear,y\n2020,1,1\n2020,2,2\n")
    refuses("2015 has an ISO week 53", "year,week,y\n2015,52,1\n2016,1,2\n")
    refuses("part of a date", "year_week,y\n2020-01,1\n2020-02,2\n")
    refuses('"2021-W53" is not a date', "week,y\n2021-W52,1\n2021-W53,2\n")
    refuses(':3: "00:30" is earlier than the row above', "time,y\n23:30,1\n00:30,2\n")
    refuses(":3: a line without a value", "5\n6\n\n7\n")
    refuses(":1: 2 cells, where another row has 3", "0,5\n1,6,7\n")
    refuses(':2: column "y" has "inf"', "y\ninf\n1\n2\n")
    refuses(':1: column "value" has "<1"', "<1\n1\n2\n")
    refuses('two rows are called "x"', "place,2020-01-01,2020-01-02\nx,1,2\nx,3,4\n")
  end)
end)

describe("a file without a header", function()
  it("has the time first, and says what its columns are called", function()
    for _, text in ipairs {
      "0,1.5\n2,3\n",
      "0;1,5\n2;3",
      "0 1.5\n2 3",
      "2020-01-01,1.5\n2020-01-03,3",
    } do
      local data = read(text)
      assert.same({ { 0, 2 }, { 1.5, 3 } }, { data.t, data.V2 })
      assert.matches("V1 to V2", data.warnings[1])
    end
  end)

  it("may be one column or one row, with times from the options", function()
    for _, text in ipairs {
      "5\n1.5\nNA\n6\n",
      "5,1.5,,6\n",
      "5;1,5;NA;6",
      "5 1.5 NA 6",
      "5\n1,5\n-\n6",
    } do
      assert.matches("t = 0, 1, 2", read(text).warnings[1])
      local data = read(text, { first_time = 1, time_step = 7 })
      assert.same({ { 1, 8, 15, 22 }, 3.75, {} }, { data.t, data(15).value, data.warnings })
    end
  end)

  it("may be a histogram's counts, like a table of lags and probabilities", function()
    for _, text in ipairs { "0,0.25,0,0.75\n", "day,probability\n1,0.25\n2,0\n3,0.75\n" } do
      local kernel = with_file(text, function(path)
        return polydde.kernel.histogram { file = path }
      end)
      assert.same({ 0.25, 0, 0.75 }, { kernel:pdf(0.6), kernel:pdf(2.4), kernel:pdf(3.4) })
      assert.near(2.5, kernel:mean(), 1e-14)
    end
    local gaps =
      polydde.kernel.histogram { lags = { 0, 0.1, 0.2, 0.3, 0.7 }, counts = { 1, 1, 1, 1, 1 } }
    assert.near(4, gaps:pdf(0.01), 1e-12)
    assert.equal(0, gaps:pdf(0.5))
  end)
end)

describe("a cell that is not a number", function()
  it("is an error only where its column is used", function()
    local data = read "t,x,y\n0,1,5\n1,2,<1\n2,3,4\n"
    assert.same({ { "x" }, { 1, 2, 3 } }, { data.columns, data.x })
    assert.matches(':3: column "y" has "<1"', data.warnings[1])
    for _, source in ipairs { data, data(1) } do
      assert.error_matches(function()
        return source.y
      end, ':3: column "y" has "<1"')
    end
  end)
end)

describe("where", function()
  local text = "date,site,arm,y\n03/04/2024,Oslo,1.0,1\n04/04/2024,Oslo,2,<1\n"
    .. "05/04/2024,Oslo,1,3\n13/04/2024,Rome,1,4\n"

  it("keeps the rows with a number, a text or one of a list", function()
    local data = read(text, { where = { site = "Oslo", ARM = 1 } })
    assert.same({ { 0, 2 }, { 1, 3 } }, { data.t, data.y })
    assert.same({ 1, 3, 4 }, read(text, { where = { site = { "Rome", "Oslo" }, arm = 1 } }).y)
  end)

  it("selects among the rows of a table, and of a file with dates across", function()
    local columns = { t = { 2, 1, 0 }, y = { 5, 6, 7 }, site = { "a", "b", "a" } }
    assert.same({ 7, 5 }, polydde.series(columns, { where = { site = "a" } }).y)
    local across = "Part,Land,Lat,1/30/20,1/31/20\n,Oz,1.5,1,2\nEast,Ur,2,3,4\nWest,Ur,3,5,6\n"
    assert.same({ "Oz", "East Ur", "West Ur" }, read(across).columns)
    assert.same({ 5, 6 }, read(across, { where = { Land = "Ur" } }).West)
  end)

  it("says what the column holds when nothing matches", function()
    refuses(
      'no row has "Olso" in column "site", which holds Oslo, Rome',
      text,
      { where = { site = "Olso" } }
    )
    refuses('did you mean "site"', text, { where = { sit = "Oslo" } })
  end)
end)
