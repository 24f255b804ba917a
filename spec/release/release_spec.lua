-- What was written for or by release 0.1.0 still works. The files in 0.1.0/ are never edited.
local examples_of = require "spec.support.manual"
local json = require "dkjson"
local polydde = require "polydde"
local shell = require "spec.support.shell"

local RELEASE = shell.root .. "/spec/release/0.1.0/"

for _, page in ipairs(shell.glob "spec/release/0.1.0/manual/*") do
  describe("#unsanitized " .. page, function()
    examples_of(page)
  end)
end

describe("a result of 0.1.0", function()
  local stored = json.decode(shell.read(RELEASE .. "sir.json"))
  local dir
  lazy_setup(function()
    dir = shell.directory { ["sir.lua"] = shell.read(RELEASE .. "sir.lua") }
    dir:run "for out in sir.csv sir.json; do polydde run sir.lua -o $out; done"
  end)
  lazy_teardown(function()
    dir:remove()
  end)

  it("in CSV opens whole, and is what its model gives today", function()
    local old, new = polydde.series(RELEASE .. "sir.csv"), polydde.series(dir.path .. "/sir.csv")
    assert.equal(shell.read(RELEASE .. "sir.csv"):match ".-\n", dir:read("sir.csv"):match ".-\n")
    assert.equal(11, #stored.columns.t)
    for row, t in ipairs(stored.columns.t) do
      for _, name in ipairs { "S", "I", "R" } do
        assert.near(stored.columns[name][row], old(t)[name], 1e-15)
        assert.near(old(t)[name], new(t)[name], 1e-4)
      end
    end
  end)

  it("in JSON has no member that today's lacks", function()
    local function assert_members(old, new, path)
      assert.equal(type(old), type(new), path)
      for key, value in pairs(type(old) == "table" and old or {}) do
        assert_members(value, new[key], path .. "." .. key)
      end
    end
    local new = json.decode(dir:read "sir.json")
    assert_members(stored, new, "document")
    assert.same({ stored.format, 1 }, { new.format, new.format_version })
  end)
end)
