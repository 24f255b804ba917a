local shell = require "spec.support.shell"

describe("the core's C test program", function()
  for _, source in ipairs(shell.glob "spec/core/*_test.c") do
    local name = source:match "([^/]+)%.c$"
    it(name .. " passes", function()
      local outcome = shell.run(shell.quote(shell.build .. "/spec/" .. name))
      assert.equal(0, outcome.status, outcome.stdout .. outcome.stderr)
    end)
  end
end)
