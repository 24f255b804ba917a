-- deSolve's results, which search.R measures once for each problem in a run.
local measure = require "benchmark.measure"
local problems = require "benchmark.problems"
local shell = require "spec.support.shell"

local RESULTS = "build/benchmark/desolve.tsv"

---@class benchmark.PeerTrial
---@field method string
---@field interpol integer
---@field rtol number
---@field atol_ratio number
---@field error number
---@field assured number as in benchmark.Trial
---@field seconds number
---@field target number the error for which it is the fastest setting, or 0

---@return benchmark.PeerTrial[]
local function read_results()
  local header, body = shell.read(RESULTS):match "(.-)\n(.*)"
  local trials = {}
  for line in body:gmatch "[^\n]+" do
    local trial, names = {}, header:gmatch "%S+"
    for cell in line:gmatch "%S+" do
      trial[names()] = tonumber(cell) or cell
    end
    trials[#trials + 1] = trial
  end
  return trials
end

local measured = {}

---@param problem benchmark.Problem
---@return benchmark.PeerTrial[]
return function(problem)
  if not measured[problem] then
    measure.output(table.concat({
      "Rscript scripts/benchmark/desolve/search.R build/benchmark/models.so",
      RESULTS,
      shell.quote(problem.name),
      problem.reference_path,
      table.unpack(problems.targets),
    }, " "))
    measured[problem] = read_results()
  end
  return measured[problem]
end
