-- A network of oscillators beside the same model and a solver in plain C, at the same true error.
-- Both are whole processes on one thread, so building and compiling the model are counted.
local measure = require "benchmark.measure"
local report = require "benchmark.report"
local shell = require "spec.support.shell"

local LINKS, TARGET, REPEATS = 100, 1e-6, 2
local PEER, SCRIPT = "build/benchmark/oscillators", "build/benchmark/oscillators.lua"
local TRUE_TOLERANCE = 1e-8 -- The peer's, at which its error is a few percent of the target.

local SOLVE = [[
local model = dofile "scripts/benchmark/models/oscillators.lua"(%d, %d)
local last = model:solve { rtol = %g, at = { 20 }, keep_delays = false }(20)
for i = 1, #last do print(("%%.15g"):format(last[i])) end]]

---@param command string
---@return number[] phases
---@return number seconds of CPU time
local function run(command)
  local printed, usage = measure.output("command time -f '%U %S' " .. command)
  local phases, user, system = {}, usage:match "(%S+) (%S+)\n$"
  for line in printed:gmatch "%S+" do
    phases[#phases + 1] = tonumber(line)
  end
  return phases, user + system
end

---@param nodes integer
---@param tolerance number
---@return string
local function peer(nodes, tolerance)
  return ("%s %d %d %g"):format(PEER, nodes, LINKS, tolerance)
end

---@param nodes integer
---@param tolerance number
---@return string
local function ours(nodes, tolerance)
  shell.write(SCRIPT, SOLVE:format(nodes, LINKS, tolerance))
  return "lua5.4 " .. SCRIPT
end

--- Tightens the tolerance by quarter decades until every phase is within the target of its size.
---@param command fun(nodes: integer, tolerance: number): string
---@param expected number[]
---@param first number The exponent of a tolerance that is too loose.
---@return number seconds
---@return number tolerance
local function reach(command, expected, first)
  for exponent = first, -9, -0.25 do
    local phases, seconds = run(command(#expected, 10 ^ exponent))
    local is_close = true
    for i, phase in ipairs(expected) do
      is_close = is_close and math.abs(phases[i] / phase - 1) <= TARGET
    end
    for _ = 2, is_close and REPEATS or 0 do
      seconds = math.min(seconds, select(2, run(command(#expected, 10 ^ exponent))))
    end
    if is_close then
      assert(exponent < first, "a looser tolerance may do")
      return seconds, 10 ^ exponent
    end
  end
  error "no tolerance meets the target"
end

---@return string
return function()
  measure.output("cc -O3 -march=native scripts/benchmark/models/oscillators.c -lm -o " .. PEER)
  local results =
    report.table("Nodes", "Links", "polydde, ms", "C, ms", "Ratio", "rtol", "C's tolerance")
  for _, nodes in ipairs { 400, 1000 } do
    local expected = run(peer(nodes, TRUE_TOLERANCE))
    local theirs, their_tolerance = reach(peer, expected, -6)
    local seconds, rtol = reach(ours, expected, -4.75)
    results:row(
      nodes,
      nodes * LINKS,
      report.ms(seconds),
      report.ms(theirs),
      report.number(theirs / seconds),
      report.small(rtol),
      report.small(their_tolerance)
    )
  end
  return results:text()
end
