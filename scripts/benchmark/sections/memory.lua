-- The command's peak memory in a short and a very long run.
local measure = require "benchmark.measure"
local report = require "benchmark.report"

local COMMAND = "command time -f '%%M %%e' polydde run spec/cases/polynomial/mackey_glass.lua"
  .. " --tspan 0,%s"

---@return string
return function()
  local results = report.table("Mackey-Glass to t =", "Peak resident memory, MB", "Seconds")
  for _, finish in ipairs { "1e5", "1e7" } do
    local _, usage = measure.output(COMMAND:format(finish))
    local kibibytes, seconds = usage:match "(%d+) (%S+)\n$"
    results:row(finish, report.number(kibibytes * 1024 / 1e6), seconds)
  end
  return results:text()
end
