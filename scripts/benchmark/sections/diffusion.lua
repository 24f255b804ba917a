-- Delayed diffusion beside deSolve's banded solvers, at the same true error.
local diffusion = require "benchmark.models.diffusion"
local measure = require "benchmark.measure"
local report = require "benchmark.report"

local CELLS, TARGET = 1000, 1e-6
local PEER = [[mkdir -p build/benchmark &&
  cc -O2 -shared -fPIC -I"$(Rscript -e 'cat(R.home("include"))')" \
    scripts/benchmark/desolve/diffusion.c -o build/benchmark/diffusion.so -lm &&
  Rscript scripts/benchmark/desolve/diffusion.R build/benchmark/diffusion.so %d %g]]

--- Builds and compiles the model afresh, and keeps the 31 states that the peer keeps.
---@param tolerance number
---@return number first_cell at the finish
local function solve(tolerance)
  local solution = diffusion.line(CELLS):solve { rtol = tolerance, atol = tolerance, at = 31 }
  return solution(30)[1]
end

--- The loosest tolerance that meets the target, as the next two tighter ones do too.
---@param true_value number
---@return number
local function assured_tolerance(true_value)
  local run = 0
  for exponent = -4, -11, -0.5 do
    run = math.abs(solve(10 ^ exponent) / true_value - 1) <= TARGET and run + 1 or 0
    if run == 3 then
      return 10 ^ (exponent + 1)
    end
  end
  error "no tolerance meets the target"
end

---@return string
return function()
  local printed = measure.output(PEER:format(CELLS, TARGET))
  local true_value, theirs, method, their_tolerance = printed:match "(%S+) (%S+) (%S+) (%S+)"
  local tolerance = assured_tolerance(tonumber(true_value))
  local ours = measure.seconds(function()
    solve(tolerance)
  end)
  local results = report.table(
    "Cells",
    "polydde, ms",
    "deSolve, ms",
    "Ratio",
    "polydde's tolerance",
    "deSolve's best setting"
  )
  results:row(
    CELLS,
    report.ms(ours),
    report.ms(tonumber(theirs)),
    report.number(theirs / ours),
    report.small(tolerance),
    ("%s, %s"):format(method, report.small(tonumber(their_tolerance)))
  )
  return results:text()
end
