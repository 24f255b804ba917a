-- Runs a page's `lua` and `sh` blocks in order, in one empty directory.
-- A Lua block whose first line is `-- name.lua` is saved under that name.
local busted = require "busted"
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

--- Adds a spec for each block of the page.
return function(page)
  local directory
  busted.lazy_setup(function()
    directory = shell.directory()
  end)
  busted.lazy_teardown(function()
    directory:remove()
  end)
  for _, block in ipairs(runnable_blocks(page)) do
    busted.it(("has a working example at line %d"):format(block.line), function()
      local outcome = run_block(block, directory)
      busted.assert.equal(0, outcome.status, outcome.stderr)
    end)
  end
end
