-- Runs the manual's `lua` and `sh` blocks: those of a page in order, in one empty directory.
-- A Lua block whose first line is `-- name.lua` is saved under that name.
local shell = require "spec.support.shell"

local function runnable_blocks(page)
  local blocks, open, number = {}, nil, 0
  for line in io.lines(page) do
    number = number + 1
    local indent, language = line:match "^(%s*)```(%S*)"
    if indent and not open then
      open = { language = language, line = number, indent = #indent }
    elseif indent then
      if open.language == "lua" or open.language == "sh" then
        blocks[#blocks + 1] = open
      end
      open = nil
    elseif open then
      open[#open + 1] = line:sub(open.indent + 1)
    end
  end
  assert(not open, page .. " ends inside a block")
  return blocks
end

local function run_block(block, directory)
  local text = table.concat(block, "\n") .. "\n"
  if block.language == "sh" then
    return directory:run("set -e\n" .. text)
  end
  local name = text:match "^%-%- ([%w_-]+%.lua)" or ("line-%d.lua"):format(block.line)
  directory:write(name, text)
  return directory:run("polydde run " .. name)
end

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
    local directory
    lazy_setup(function()
      directory = shell.directory()
    end)
    lazy_teardown(function()
      directory:remove()
    end)

    for _, block in ipairs(runnable_blocks(page)) do
      it(("has a working example at line %d"):format(block.line), function()
        local outcome = run_block(block, directory)
        assert.equal(0, outcome.status, outcome.stderr)
      end)
    end

    it("links only to files that exist", function()
      assert.same({}, broken_links(page))
    end)
  end)
end
