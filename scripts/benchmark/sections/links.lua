-- Time and memory of a network as its links grow in number, each run in a process of its own.
local measure = require "benchmark.measure"
local report = require "benchmark.report"
local shell = require "spec.support.shell"

local PATH = "build/benchmark/links.lua"
local SIZES = { { 100, 100 }, { 1000, 100 }, { 1000, 1000 } }

-- Prints the solve's wall time and evaluations, and the growth of the peak memory in KiB.
local SCRIPT = [[
local clock = require("system").monotime
local function peak() return io.open("/proc/self/status"):read("a"):match "VmHWM:%%s*(%%d+)" end
local oscillators = dofile "scripts/benchmark/models/oscillators.lua"
oscillators(10, 20):solve { tspan = { 0, 1 } } -- Loads the library.
local model = oscillators(%d, %d)
local before, start = peak(), clock()
local stats = model:solve { at = { 20 }, keep_delays = false, rtol = 1e-5, threads = %d }.stats
print(clock() - start, stats.evaluations, peak() - before)]]

---@param nodes integer
---@param links integer For each node.
---@param threads integer
---@return number seconds
---@return number evaluations
---@return number bytes
local function run(nodes, links, threads)
  shell.write(PATH, SCRIPT:format(nodes, links, threads))
  local seconds, evaluations, kibibytes =
    measure.output("lua5.4 " .. PATH):match "(%S+)\t(%S+)\t(%S+)"
  return tonumber(seconds), tonumber(evaluations), kibibytes * 1024
end

---@return string
return function()
  local results = report.table(
    "Links",
    "Seconds",
    "ns a link and evaluation",
    "Bytes a link",
    "Two threads, times as fast"
  )
  for _, size in ipairs(SIZES) do
    local links = size[1] * size[2]
    local seconds, evaluations, bytes = run(size[1], size[2], 1)
    results:row(
      links,
      report.number(seconds),
      report.number(seconds / links / evaluations * 1e9),
      report.number(bytes / links),
      report.number(seconds / run(size[1], size[2], 2))
    )
  end
  return results:text()
end
