local object = require "polydde.series.object"
local polydde = require "polydde"

describe("a series made from columns", function()
  local columns = { t = { 0, 1, 2.5, 3, 6, 7 }, I = { 0, 0.1, 4, 4.2, 1, 1.5 } }

  it("interpolates linearly, in any order of reading", function()
    local data = polydde.series(columns)
    for _, case in ipairs { { 6.5, 1.25 }, { 0.5, 0.05 }, { 4.5, 2.6 }, { 3, 4.2 }, { 7, 1.5 } } do
      assert.near(case[2], data(case[1]).I, 1e-15)
    end
  end)

  it("agrees with SciPy's PchipInterpolator when cubic", function()
    local data = polydde.series(columns, { interpolation = "cubic" })
    for t, expected in pairs {
      [0.4] = 0.01778604651162791,
      [1.7] = 1.7837684345178704,
      [2.8] = 4.159255445544555,
      [4] = 3.3703703703703707,
      [6.5] = 1.1385416666666668,
    } do
      assert.near(expected, data(t).I, 1e-14)
    end
  end)

  it("never overshoots when cubic", function()
    math.randomseed(1)
    local t, y = { 0 }, { 0 }
    for i = 2, 60 do
      t[i], y[i] = t[i - 1] + 0.01 + math.random() ^ 3, math.random(0, 3) * math.random() ^ 4
    end
    local data = polydde.series({ t = t, y = y }, { interpolation = "cubic" })
    for i = 2, 60 do
      local before, direction = y[i - 1], y[i] >= y[i - 1] and 1 or -1
      for k = 1, 16 do
        local value = data(t[i - 1] + (t[i] - t[i - 1]) * k / 16).y
        assert.is_true(direction * (value - before) >= -1e-13)
        before = value
      end
    end
  end)

  it("does not extrapolate, unless told to hold its ends", function()
    local data = polydde.series(columns)
    assert.error_matches(function()
      return data(7.001)
    end, "covers t = 0 to 7 but is needed at t = 7.001")
    assert.error_matches(function()
      return data(-1e-9)
    end, "outside")
    assert.equal(0, data(0.3 - (0.1 + 0.2)).I)
    local held = polydde.series(columns, { outside = "hold" })
    assert.same({ 0, 1.5 }, { held(-5).I, held(math.huge).I })
  end)

  it("bridges a missing value, and gives each column its own span", function()
    local data = polydde.series { t = { 0, 1, 2 }, a = { 0, 0 / 0, 4 }, b = { 1, 3, 0 / 0 } }
    assert.equal(3, data(1.5).a)
    assert.error_matches(function()
      return data(1.5).b
    end, '"b" covers t = 0 to 1 but')
  end)

  it("sorts a copy of its rows, and keeps replicates but will not interpolate them", function()
    local given = { t = { 2, 1, 2, 0 }, y = { 5, 3, 6, 1 } }
    local data = polydde.series(given)
    assert.same({ { 0, 1, 2, 2 }, { 1, 3, 5, 6 }, { 0, 1, 2 } }, { data.t, data.y, data:knots() })
    assert.same({ 2, 1, 2, 0 }, given.t)
    assert.error_matches(function()
      return data(0.5)
    end, "different values at t = 2")
  end)

  it("finds a column under another spelling, and suggests one for a slip", function()
    local data = polydde.series { t = { 0, 1 }, ["New Cases (daily)"] = { 2, 4 }, knots = { 7, 8 } }
    assert.equal(3, data(0.5).new_cases)
    assert.same({ 2, 4 }, data.new_cases)
    assert.same({ 7, 8 }, data:column "knots")
    assert.error_matches(function()
      return data(0).knts
    end, 'did you mean "knots"')
  end)

  it("does not give one column to two states that differ in case", function()
    local data = polydde.series { t = { 0, 1 }, s = { 1, 2 } }
    assert.error_matches(function()
      object.history(data, { "S", "s" })
    end, 'unknown column "S"')
  end)

  it("refuses wrong arguments by name", function()
    for message, arguments in pairs {
      ["a file's name or a table"] = { 3 },
      ["series: t: expected a list"] = { { y = { 1 } } },
      ["t%[2%]: expected a finite number"] = { { t = { 0, 0 / 0 }, y = { 1, 2 } } },
      ["y has 1 values for 2 times"] = { { t = { 0, 1 }, y = { 1 } } },
      ["y%[2%]: expected a finite number"] = { { t = { 0, 1 }, y = { 1, math.huge } } },
      ["a column beside t"] = { { t = { 0, 1 } } },
      ['did you mean "cubic"'] = { columns, { interpolation = "cubik" } },
      ['did you mean "outside"'] = { columns, { outsde = "hold" } },
    } do
      assert.error_matches(function()
        polydde.series(table.unpack(arguments))
      end, message)
    end
  end)
end)
