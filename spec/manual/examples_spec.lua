local examples_of = require "spec.support.manual"
local shell = require "spec.support.shell"

local function broken_links(page)
  local broken = {}
  local prose = shell.read(page):gsub("```.-```", ""):gsub("`.-`", "")
  for target in prose:gmatch "%]%(([^)#%s]+)" do
    local found <close> = io.open((page:match ".*/" or "") .. target)
    if not found and not target:find "^%a+:" then
      broken[#broken + 1] = target
    end
  end
  return broken
end

for _, page in ipairs(shell.glob "*.md docs/*.md") do
  describe(page, function()
    examples_of(page)

    it("links only to files that exist", function()
      assert.same({}, broken_links(page))
    end)
  end)
end
