local kernel = require("polydde").kernel
local models = require "spec.support.models"
local shell = require "spec.support.shell"
local support = require "spec.kernel.support"

--- A quarter of the mass lies on [1, 2], and the rest on [2.5, 4.5].
local function assert_bins(k)
  assert.same({ 1, 4.5 }, { k:support() })
  assert.same({ 0.25, 0, 0.375 }, { k:pdf(1.5), k:pdf(2.25), k:pdf(4) })
  support.close(3, k:mean(), 1e-15)
end

local function from_file(text, spec)
  local directory <close> = shell.directory { ["bins.csv"] = text }
  spec.file = directory.path .. "/bins.csv"
  return kernel.histogram(spec)
end

describe("a histogram", function()
  it("spreads each count over its bin", function()
    assert_bins(kernel.histogram { edges = { 1, 2, 2.5, 4.5 }, counts = { 2, 0, 6 } })
  end)

  it("takes the two ends of each bin, and leaves gaps empty", function()
    assert_bins(kernel.histogram { from = { 1, 2.5 }, to = { 2, 4.5 }, counts = { 2, 6 } })
  end)

  it("reads the ends of its bins from a file", function()
    local text = "from,to,n\n1,2,2\n2.5,4.5,6\n"
    assert_bins(from_file(text, { from = "from", to = "to", counts = "n" }))
  end)

  it("reads edges from a spreadsheet's file, whose last count is empty", function()
    local text = "\u{FEFF}Incubation\r\nDay;Cases (all)\r\n1;2\r\n2;0\r\n2,5;6\r\n4,5;\r\n"
    assert_bins(from_file(text, { edges = "day", counts = "cases" }))
  end)

  it("warns of a row that it did not read, in the solution", function()
    local k = from_file("day,cases\n1,2\n#2,5\n3,\n", { edges = "day", counts = "cases" })
    local solution = models.feedback({ delays = { past = { of = "x", kernel = k } } }):solve()
    assert.matches("bins.csv:3: a row that is commented out", solution.warnings[1], 1, true)
  end)

  it("refuses a file that does not give every bin", function()
    local function refuses(text, ...)
      models.fails(function()
        from_file(text, { edges = "day", counts = "cases" })
      end, ...)
    end
    refuses("day,cases\n1,2\n2,3\n", "one more edge than counts", "from and to")
    refuses("day,cases\n1,2\n2,NA\n3,4\n4,\n", "bins.csv:3: counts[2]")
    refuses("day,cases\n1,2\n3,4\n2,\n", "bins.csv:4: edges[3]", "ascending")
    refuses("day,case\n1,2\n2,\n", "cases", "did you mean")
  end)
end)
