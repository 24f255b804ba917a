-- The whole process, from model file to CSV, against starting a bare Lua.
local json = require "dkjson"
local measure = require "benchmark.measure"
local report = require "benchmark.report"
local shell = require "spec.support.shell"

local RESULTS = "build/benchmark/startup.json"
local COMMANDS = { "lua5.4 -e x=1", "polydde --version", "polydde run scripts/sir.lua" }

---@return string
return function()
  local hyperfine = "hyperfine --shell=none --warmup 20 --runs 300 --export-json %s '%s'"
  measure.output(hyperfine:format(RESULTS, table.concat(COMMANDS, "' '")))
  local results = report.table("Command", "Median wall time, ms")
  for _, timing in ipairs(json.decode(shell.read(RESULTS)).results) do
    results:row("`" .. timing.command .. "`", report.ms(timing.median))
  end
  return results:text()
end
