local models = require "spec.support.tiny_models"
local shell = require "spec.support.shell"

describe("a model file", function()
  it("runs in UTF-16", function()
    for _, unit in ipairs { "<I2", ">I2" } do
      local text = ("\u{FEFF}-- σ\r\n" .. models.decay):gsub(utf8.charpattern, function(character)
        return unit:pack(utf8.codepoint(character))
      end)
      local dir <close> = shell.directory { ["m.lua"] = text }
      assert.equal("t,x\n0,1\n", dir:run("polydde run m.lua --at 0").stdout)
    end
  end)

  it("has a pasted character named, with its line and the remedy", function()
    for line, message in pairs {
      ['local s, x = "é−", 1 − 2'] = '"−" (U+2212) is a typeset minus sign or dash; write -',
      ["local x = 1 \x96 2"] = '"–" (U+2013) is a typeset minus sign or dash; write -',
      ["local s = “x”"] = '"“" (U+201C) is a curly quote; write "',
      ['local s = "x”'] = '"”" (U+201D) is a curly quote; write "',
      ["local p = { τ = 1 }"] = '"τ" (U+03C4) is a Greek letter, which a Lua name cannot hold;'
        .. " write tau",
      ["local größe = 1"] = '"ö" (U+00F6) is not ASCII; write it in ASCII',
    } do
      local dir <close> = shell.directory { ["m.lua"] = "-- one\r\n" .. line .. "\n" }
      local outcome = dir:run "polydde run m.lua"
      assert.same(
        { 1, "polydde: m.lua:2: " .. message .. "\n" },
        { outcome.status, outcome.stderr }
      )
    end
  end)
end)
