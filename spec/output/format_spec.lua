local csv = require "polydde.output.csv"
local dkjson = require "dkjson"
local format = require "polydde.native.format"
local json = require "polydde.output.json"

describe("a number as text", function()
  local function assert_shortest_and_exact(x)
    local text = format.number(x)
    assert.equal(x, tonumber(text .. (text:find "[.e]" and "" or ".0")))
    local digits = #text:gsub("e.*", ""):gsub("%D", ""):match "^0*(.-)0*$"
    if digits > 1 then
      assert.not_equal(x, tonumber(("%." .. digits - 2 .. "e"):format(x)))
    end
  end

  it("is written as one would type it", function()
    for x, text in pairs {
      [0.1] = "0.1",
      [-2.5] = "-2.5",
      [0.1 + 0.2] = "0.30000000000000004",
      [0.0001] = "0.0001",
      [1e-5] = "1e-05",
      [1e23] = "1e+23",
      [5e-324] = "5e-324",
      [1.7976931348623157e308] = "1.7976931348623157e+308",
      [math.maxinteger] = "9223372036854775807",
      [-math.huge] = "-inf",
    } do
      assert.equal(text, format.number(x))
    end
    assert.equal("1000", format.number(1000.0))
    assert.equal("-0", format.number(-0.0))
    assert.equal("nan", format.number(0 / 0))
  end)

  it("reads back exactly at and beside every power of two", function()
    for exponent = -1074, 1023 do
      assert_shortest_and_exact(2.0 ^ exponent)
      assert_shortest_and_exact(2.0 ^ exponent * (1 - 2 ^ -53))
    end
  end)

  it("reads back exactly for random bits", function()
    math.randomseed(7)
    for _ = 1, 3000 do
      local x = string.unpack("d", string.pack("j", math.random(0)))
      assert_shortest_and_exact(x - x == 0 and x or math.random())
    end
  end)
end)

describe("CSV", function()
  it("quotes text that holds a separator, a quote or a line end", function()
    assert.equal('S,"a,b","say ""x""","a\nb"\n', csv.line { "S", "a,b", 'say "x"', "a\nb" })
  end)

  it("lets no text become a formula, and leaves negative numbers alone", function()
    for _, text in ipairs { "=1+1", "+1", "-x", "@SUM(A1)", " =1", "\tx" } do
      assert.equal("\"'" .. text .. '"', csv.cell(text))
    end
    assert.equal("-1,,2\n", csv.line({ -1, nil, 2 }, 3))
  end)
end)

describe("JSON", function()
  it("names its format, and keeps every digit", function()
    local document = dkjson.decode(json.document("test", { x = { 0.1 + 0.2, 1e-300 } }))
    local expected = { format = "polydde-test", format_version = 1, x = { 0.1 + 0.2, 1e-300 } }
    assert.same(expected, document)
  end)

  it("stays valid whatever it is given", function()
    assert.equal("[null,null]", json.encode { 0 / 0, math.huge })
    assert.equal('a"\\\n\u{FFFD}', (dkjson.decode(json.encode 'a"\\\n\255')))
  end)
end)
