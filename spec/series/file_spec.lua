local limits = require "polydde.limits"
local polydde = require "polydde"
local shell = require "spec.support.shell"

describe("a series read from a file", function()
  local directory

  setup(function()
    directory = shell.directory()
  end)
  teardown(function()
    directory:remove()
  end)

  local function read(bytes, options)
    directory:write("data.csv", bytes)
    return polydde.series(directory.path .. "/data.csv", options)
  end

  local function refuses(message, bytes, options)
    local ok, failure = pcall(read, bytes, options)
    assert.is_false(ok)
    assert.matches(message, failure, 1, true)
  end

  local function wide(text, unit)
    return (
      text:gsub(utf8.charpattern, function(character)
        return unit:pack(utf8.codepoint(character))
      end)
    )
  end

  it("is refused if its dates are only parts, or could have the year first", function()
    refuses("part of a date", "date;x\n30.03;1\n31.03;2\n01.04;3\n")
    refuses("part of a date", "date,x\n11.2023,1\n12.2023,2\n01.2024,3\n")
    refuses("part of a date", "Month,x\n202311,1\n202312,2\n202401,3\n")
    refuses("part of a date", "week,x\n2024-01,1\n2024-02,2\n")
    refuses('"ymd" (year first)', "date,x\n24/03/13,1\n24/03/14,2\n24/03/15,3\n")
    assert.same({ 2023.25, 2023.5 }, read("date,x\n2023.25,1\n2023.5,2\n").t)
  end)

  it("is refused if spaces hide which cell is empty", function()
    refuses("do not show which", "t  x  y\n0  1  10\n1     20\n2  3  30\n")
  end)

  local clean = "t,S,é\n0,1.5,-2\n1,2.25,3e-2\n14,1234.5,4\n"
  local function dated(first, second, third)
    return ('date,S,é\n"%s",1.5,-2\n"%s",2.25,3e-2\n"%s",1234.5,4\n'):format(first, second, third)
  end

  for form, bytes in pairs {
    ["clean"] = clean,
    ["a byte-order mark"] = "\xEF\xBB\xBF" .. clean,
    ["UTF-16LE"] = wide("\u{FEFF}" .. clean:gsub("\n", "\r\n"):gsub(",", "\t"), "<I2"),
    ["UTF-16BE"] = wide("\u{FEFF}" .. clean, ">I2"),
    ["UTF-16 without a mark"] = wide(clean, "<I2"),
    ["UTF-32"] = wide("\u{FEFF}" .. clean, "<I4"),
    ["Windows-1252"] = clean:gsub("é", "\xE9"),
    ["both encodings"] = "K\xF6ln\n" .. clean,
    ["carriage returns"] = clean:gsub("\n", "\r"),
    ["no last line end"] = clean:sub(1, -2),
    ["semicolons and decimal commas"] = clean:gsub(",", ";"):gsub("%.", ","),
    ["tabs and decimal commas"] = clean:gsub(",", "\t"):gsub("%.", ","),
    ["aligned with spaces"] = clean:gsub(",", "   "):gsub("\n", " \n  "),
    ["a stated separator"] = "sep=;\n" .. clean:gsub(",", ";"),
    ["quoted decimal commas"] = clean:gsub("[^,\n]+", '"%0"'):gsub("%.", ","),
    ["thousands"] = clean:gsub("1234.5", '"1,234.5"'),
    ["thousands and decimal commas"] = "t;S;é\n0;1,5;\u{2212}2\n1;2,25;3.0e-2\n14;1.234,5;4\n",
    ["thousands by spaces"] = clean:gsub("1234", "1\u{202F}234"),
    ["titles"] = 'Cases, by day; "draft\nExported,2024-01-05\nPopulation,1000\n,,\n' .. clean,
    ["comments"] = "# time, in days\n" .. clean:gsub("\n1,", "\n# checked, twice\n1,"),
    ["a header in a comment"] = "# " .. clean,
    ["blank rows, columns"] = "\n,t,S,é,\n,,,,\n,0,1.5,-2,\n\n,1,2.25,3e-2,\n,14,1234.5,4,\n  \n",
    ["spaces and letter case"] = clean:gsub("t,S,é", "Time (days),s,É"):gsub(",", " , "),
    ["unsorted rows"] = "t,S,é\n14,1234.5,4\n0,1.5,-2\n1,2.25,3e-2\n",
    ["the time last"] = "S,é,time\n1.5,-2,0\n2.25,3e-2,1\n1234.5,4,14\n",
    ["ISO dates over a leap day"] = dated("2024-02-28", "2024-02-29", "2024-03-13"),
    ["dates with the day first"] = dated("28/02/2024", "29/2/2024", "13/03/2024"),
    ["dates with the month first"] = dated("2/28/24", "2/29/24", "3/13/24"),
    ["dates with points"] = dated("28.02.2024", "29.02.2024", "13.03.2024"),
    ["dates with names"] = dated("28-Feb-24", "February 29, 2024", "13 Mar 2024"),
    ["dates without marks"] = dated("20240228", "20240229", "20240313"),
    ["weekdays"] = dated("Wednesday, 28 February 2024", "Thursday 29 Feb 2024", "March 13, 2024"),
    ["dates under another name, last"] = "S,é,reported\n1.5,-2,2024-02-28\n2.25,3e-2,2024-02-29\n"
      .. "1234.5,4,2024-03-13\n",
    ["dates without marks, under another name"] = (
      dated("20240228", "20240229", "20240313"):gsub("date", "day")
    ),
    ["days and clocks apart"] = dated("2024-02-28", "2024-02-29", "2024-03-13")
      :gsub("date,", "Date,Time,")
      :gsub('",', '",13:30,'),
    ["a time in German"] = "S,é,Zeit\n1.5,-2,0\n2.25,3e-2,1\n1234.5,4,14\n",
    ["dashes for units"] = clean:gsub("t,S,é\n", "time_h,S,é\n-,-,-\n"),
    ["times of day"] = dated(
      "2024-02-28T13:00:00Z",
      "2024-02-29 1:00 PM",
      "2024-03-13T15:00+02:00"
    ),
  } do
    it("is the same with " .. form, function()
      local data = read(bytes)
      assert.same({ 0, 1, 14 }, data.t)
      assert.same({ { 1.5, 2.25, 1234.5 }, { -2, 0.03, 4 } }, { data.S, data["é"] })
      assert.same({ 2, {} }, { #data.columns, data.warnings })
    end)
  end

  it("keeps the row of a missing cell", function()
    local data = read "t,y\n0,1\n1,\n2,NA\n3,#N/A\n4,nan\n5,6\n"
    assert.same({ 0, 1, 2, 3, 4, 5 }, data.t)
    assert.is_true(data.y[2] ~= data.y[2])
    assert.equal(3.5, data(2.5).y)
  end)

  it("counts days from an origin, also for a spreadsheet's serial dates", function()
    local text = "date,y\n2100-03-01,1\n1999-12-30 18:00,2\n"
    assert.same({ -0.25, 36585 }, read(text, { origin = "1999-12-31" }).t)
    local serial = read("date,y\n45352,1\n45356,2\n", { origin = "2024-02-29" })
    assert.same({ 1, 5 }, serial.t)
    assert.matches("spreadsheet", serial.warnings[1])
  end)

  it("names the option that settles an ambiguity", function()
    local text = "date,y\n03/04/2024,1\n04/04/2024,2\n"
    refuses(':2: the date "03/04/2024" is ambiguous; give the option dates = "dmy"', text)
    assert.same({ 0, 1 }, read(text, { dates = "dmy" }).t)
    assert.same({ 0, 31 }, read(text, { dates = "mdy" }).t)

    text = "t\ty\n0\t1,234\n1\t987\n"
    refuses(':2: "1,234" could be a fraction or thousands; give the option decimal', text)
    refuses('"1.234" could be', "t;y\n0;1.234\n")
    assert.same({ 1234, 987 }, read(text, { decimal = "." }).y)
    assert.same({ 1.234, 987 }, read(text, { decimal = "," }).y)

    text = "year,week,y\n2024,1,5\n2024,2,6\n"
    refuses("give the option time", text)
    assert.same({ 1, 2 }, read(text, { time = "week" }).t)

    text = "1,2\nt,y\n3,4\n"
    refuses(":1: data above the header on line 2", text)
    assert.same({ 3 }, read(text, { header = 2 }).t)
  end)

  it("does not take a state called T for the time", function()
    assert.same({ 37, 38 }, read("day,T\n0,37\n1,38\n").T)
    assert.same({ 37, 38 }, read("t,T\n0,37\n1,38\n").T)
    refuses("the time could be any of age, T", "age,T\n0,37\n1,38\n")
  end)

  it("does not silently take a first column for the time", function()
    refuses('any of id, time_h; give the option time = "time_h"', "id,time_h,y\n1,0,5\n2,6,4\n")
    assert.matches("column 1 was taken", read("id,cases per day\n1,5\n2,4\n").warnings[1])
  end)

  it("reads files joined end to end, and leaves out a total", function()
    local data = read "t,y\n0,1\nt,y\n1,2\nTotal,3\n"
    assert.same({ { 0, 1 }, { 1, 2 } }, { data.t, data.y })
    assert.matches(
      ":3: the header is repeated.*:5: a row that sums up",
      table.concat(data.warnings)
    )
  end)

  it("says what it sets aside", function()
    local data = read ",t,y,place\n,days,mg,\n9,0,5,Oslo\n2,1,6\n#3,2,7,\n4,3,8,Rome\nBy me\n"
    assert.same({ { 0, 1, 3 }, { "y" } }, { data.t, data.columns })
    local warnings = table.concat(data.warnings, "\n")
    local parts = { ":2: a row of units", ":4: the cells", ":7: a line", "column 1", "place" }
    for _, part in ipairs(parts) do
      assert.matches(part, warnings)
    end
    assert.matches(":5: a row that is commented out", warnings)
    assert.error_matches(function()
      return data(0).place
    end, 'column "place" has "Oslo"')
  end)

  it("refuses what it cannot read, with the line", function()
    refuses(':3: column "y" has "about 2"', "t,y\n0,1\n1,about 2\n2,3\n")
    refuses(':3: column "y" has "1e999"', "t,y\n0,1\n1,1e999\n")
    refuses(':3: column "y" has "0x10"', "t,y\n0,1\n1,0x10\n")
    refuses(':4: column "y" has "x"', 't,y,note\n0,1,"two\nlines"\n1,x,\n')
    refuses(":3: this row has values but no time", "t,y\n0,1\n#N/A,2\n")
    refuses(':4: the time "later"', "t,y\n0,1\n1,2\nlater,3\n")
    refuses(":2: 3 cells under a header of 2", "t,y\n1,1,5\n2,2,5\n")
    refuses(":3: 3 cells under a header of 2", "t,y\n0,1\n1,2,5\n")
    refuses(":3: a quote is not closed", 't,y\n0,1\n1,"2\n2,3\n')
    refuses(':3: "2,5" has a decimal comma, but "1.5" on line 2', "t;y\n0;1.5\n1;2,5\n")
    refuses(':3: "2023-02-29" is not a date', "date,y\n2023-02-28,1\n2023-02-29,2\n")
    refuses(':1: two columns are called "y"', "t,y,y\n0,1,2\n")
    refuses("expected a header", "t,y\n")
    refuses("the file is empty", "")
    refuses("save the sheet as CSV", "PK\3\4\20\0")
    refuses("cut short", wide("\u{FEFF}" .. clean, "<I2"):sub(1, -2))
    refuses("an origin is for dates", clean, { origin = "2024-01-01" })
    assert.error_matches(function()
      polydde.series(directory.path)
    end, "cannot read")
    assert.error_matches(function()
      polydde.series(directory.path .. "/absent.csv")
    end, "cannot open .*absent.csv")
  end)

  it("refuses a file past the limit without reading it", function()
    local script = [[
      truncate -s %d big.csv; ulimit -v 50000
      lua5.4 -e 'require("polydde").series "big.csv"']]
    local outcome = directory:run(script:format(limits.file_bytes + 1))
    assert.matches("big.csv: larger than the limit of 64 MiB", outcome.stderr)
  end)

  it("reads back every digit and name that polydde writes", function()
    local names =
      { "=1+1", "-x", "@a", "+b", "'q", 'a,"b";c', "two\nlines", "2020", "time", "NA", "#" }
    local columns = { t = { -1e-300, 0.001, 1.234, 1e22 } }
    math.randomseed(2)
    for _, name in ipairs(names) do
      columns[name] = { math.random(), -math.random() * 1e-310, 1.7976931348623157e308, 123 }
    end
    require("polydde.output.file").replace(directory.path .. "/out.csv", function(out)
      require("polydde.output.csv").write_columns(out, { "t", table.unpack(names) }, columns)
    end)
    local data = polydde.series(directory.path .. "/out.csv")
    assert.same({ names, {} }, { data.columns, data.warnings })
    for name, values in pairs(columns) do
      assert.same(values, data[name])
    end
  end)

  it("gives a series or a message about the file, whatever the bytes", function()
    local samples = {
      clean,
      dated("28/02/2024 1:00 pm", "29 Feb 2024", "2024-03-13T15:00:01.5+02:00"),
      'Title\n# note\nday;"a ""b""";c\n(d);(mg);\n1;1.234,5;NA\n2;;x\n',
      wide("\u{FEFF}" .. clean, ">I2"),
      "place,lat,1/30/20,1/31/20\nx,1.5,1,2\ny,2,3,4\n",
      '"day" "time" "y"\n"1" 1 08:30 5\n"2" 2 09:00 6\n',
      "year,month,day,week,y\n2020,1,31,2020-W05,5\n2020,2,7,2020-W06,6\n",
      "cases\n5\n1.5\nNA\n",
      "0,0.5,0.25\n",
    }
    local pieces =
      { "", ",", ";", "\t", '"', "\n", "\r", "#", ".", "/", "-", ":", "e", "%", " ", "t" }
    math.randomseed(3)
    local accepted = 0
    for _ = 1, 1500 do
      local bytes = samples[math.random(#samples)]
      for _ = 1, math.random(4) do
        local at, kind = math.random(#bytes + 1), math.random(4)
        local piece = kind == 1 and string.char(math.random(0, 255))
          or kind == 2 and tostring(math.random(0, 9)):rep(math.random(25))
          or pieces[math.random(#pieces)]
        bytes = bytes:sub(1, at - 1) .. piece .. bytes:sub(at + math.random(0, 2))
      end
      local ok, data = pcall(read, bytes)
      local fine = ok and #data[data.columns[1]] > 0
        or not ok and data:find(directory.path, 1, true) == 1
      assert(fine, ("%q gave %s"):format(bytes, tostring(data)))
      for row, t in ipairs(ok and data.t or {}) do
        assert(math.abs(t) < math.huge and t >= (data.t[row - 1] or t), ("%q"):format(bytes))
      end
      accepted = accepted + (ok and 1 or 0)
    end
    assert(accepted > 100 and accepted < 1400, accepted)
  end)
end)
