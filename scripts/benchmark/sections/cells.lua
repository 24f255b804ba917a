-- Time and memory of delayed diffusion as the cells grow in number, each in a process of its own.
local measure = require "benchmark.measure"
local report = require "benchmark.report"
local shell = require "spec.support.shell"

local SCRIPT = [[
local polydde = require "polydde"
local diffusion = dofile "scripts/benchmark/models/diffusion.lua"
print(diffusion.%s:solve { at = { 30 } }.stats.steps)]]

local GAMMA = "line(%d, { kernel = polydde.kernel.gamma { shape = 4, mean = 1 } })"
local ROWS = {
  { "Line, lag", "line(%d)", { 1000, 10000, 100000 }, 1 },
  { "Line, gamma kernel", GAMMA, { 1000, 10000, 100000 }, 1 },
  { "Square, lag", "square(%d)", { 100 }, 2 },
}

---@param call string
---@return string steps
---@return number seconds of CPU time
---@return number bytes at the peak
local function run(call)
  local path = "build/benchmark/cells.lua"
  shell.write(path, SCRIPT:format(call))
  local steps, usage = measure.output("command time -f '%M %U %S' polydde run " .. path)
  local kibibytes, user, system = usage:match "(%d+) (%S+) (%S+)\n$"
  return steps:match "%d+", user + system, kibibytes * 1024
end

---@return string
return function()
  local results =
    report.table("Model", "Cells", "Steps", "Seconds", "Microseconds a cell", "Peak memory, MB")
  for _, row in ipairs(ROWS) do
    local name, call, sizes, dimensions = table.unpack(row)
    for _, size in ipairs(sizes) do
      local steps, seconds, bytes = run(call:format(size))
      local cells = math.tointeger(size ^ dimensions)
      local each = report.number(seconds / cells * 1e6)
      results:row(name, cells, steps, report.number(seconds), each, report.number(bytes / 1e6))
    end
  end
  return results:text()
end
