local shell = require "spec.support.shell"

local NOT_FOR_THE_COMMAND = { benchmark = true, packaging = true, reference = true }

describe("the script", function()
  for _, path in ipairs(shell.glob "scripts/**/*.lua") do
    if not NOT_FOR_THE_COMMAND[path:match "^scripts/(%w+)/"] then
      it(path .. " runs in an empty directory", function()
        local directory <close> = shell.directory()
        local outcome = directory:run("polydde run " .. shell.quote(shell.root .. "/" .. path))
        assert.equal(0, outcome.status, outcome.stderr)
      end)
    end
  end
end)
