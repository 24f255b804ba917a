-- Timing, true errors, and the search for the tolerance that reaches one.
local reference = require "spec.support.reference"
local shell = require "spec.support.shell"

local measure = {}

local BATCHES, BATCH_SECONDS = 25, 0.02
local ENOUGH_SECONDS = 2 -- slow jobs get fewer batches

measure.OUTPUTS = 1001

--- The mean CPU time of a job in its fastest batch. Garbage collection is included.
---@param job function
---@param batches? integer
---@return number seconds
function measure.seconds(job, batches)
  local best, began = math.huge, os.clock()
  collectgarbage()
  for _ = 1, batches or BATCHES do
    local start, count = os.clock(), 0
    repeat
      job()
      count = count + 1
    until os.clock() - start >= BATCH_SECONDS
    best = math.min(best, (os.clock() - start) / count)
    if os.clock() - began > ENOUGH_SECONDS then
      break
    end
  end
  return best
end

--- The time of a solve and of sampling it.
---@param model table
---@param options table
---@param batches? integer
---@return number seconds
function measure.solve_seconds(model, options, batches)
  return measure.seconds(function()
    model:solve(options):sample(measure.OUTPUTS)
  end, batches)
end

---@class benchmark.Problem
---@field name string
---@field model table
---@field expected table<string, number[]> columns of true values
---@field atol_ratio number atol over rtol
---@field reference_path? string

---@class benchmark.Trial
---@field options table
---@field error number
---@field assured number the worst error here and at the next two tighter tolerances
---@field stats table

---@param problem benchmark.Problem
---@param rtol number
---@return benchmark.Trial
local function try(problem, rtol)
  local options = { rtol = rtol, atol = rtol * problem.atol_ratio }
  local solved, solution = pcall(problem.model.solve, problem.model, options)
  if not solved then
    io.stderr:write(("%s, rtol %.1e: %s\n"):format(problem.name, rtol, solution))
    return { options = options, error = math.huge, assured = math.huge, stats = {} }
  end
  local gap = reference.error(problem.expected, solution:sample(problem.expected.t))
  return { options = options, error = gap, assured = gap, stats = solution.stats }
end

--- Solves at tolerances that tighten by quarter decades, until the target error is assured.
--- One tolerance can meet it by luck, which is why three in a row must.
---@param problem benchmark.Problem
---@param target number
---@return benchmark.Trial[]
function measure.ladder(problem, target)
  local trials = {}
  for exponent = -3, -14, -0.25 do
    table.insert(trials, try(problem, 10 ^ exponent))
    for earlier = math.max(1, #trials - 2), #trials - 1 do
      trials[earlier].assured = math.max(trials[earlier].assured, trials[#trials].error)
    end
    if #trials > 2 and trials[#trials - 2].assured <= target then
      return table.move(trials, 1, #trials - 2, 1, {})
    end
  end
  return trials
end

--- The loosest tolerance at which the target error is assured.
---@param problem benchmark.Problem
---@param target number
---@return benchmark.Trial?
function measure.reach(problem, target)
  for _, trial in ipairs(measure.ladder(problem, target)) do
    if trial.assured <= target then
      return trial
    end
  end
end

--- What a shell script prints. Its failure is an error.
---@param script string
---@return string stdout
---@return string stderr
function measure.output(script)
  local outcome = shell.run(script)
  assert(outcome.status == 0, script .. " failed: " .. outcome.stderr)
  return outcome.stdout, outcome.stderr
end

return measure
