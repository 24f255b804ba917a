-- Shares the starts, chains or draws of a fit out among processes.
local check = require "polydde.check"
local limits = require "polydde.limits"

---@class polydde.fit.Sharing
---@field seed integer
---@field jobs? integer By default one for each core.
---@field on_progress? fun(fraction: number, task: string)

local parallel = {}

---@param given table Options, of which `seed` and `jobs` are read.
---@param inherited polydde.fit.Sharing
---@return polydde.fit.Sharing
function parallel.sharing(given, inherited)
  return {
    seed = check.integer(given.seed == nil and inherited.seed or given.seed, "seed", 0),
    jobs = given.jobs == nil and inherited.jobs
      or given.jobs ~= nil and check.integer(given.jobs, "jobs", 1, limits.jobs)
      or nil,
    on_progress = inherited.on_progress,
  }
end

---An error in any task is raised here.
---@param sharing polydde.fit.Sharing
---@param name string Of the tasks, for a progress bar.
---@param count integer
---@param task fun(index: integer): table Gives plain data, and depends on no other task.
---@return table[]
function parallel.map(sharing, name, count, task)
  local results = {}
  ---@param index integer
  ---@param outcome { result: table?, error: string? }
  local function deliver(index, outcome)
    results[index] = outcome.result or error(outcome.error, 0)
    if sharing.on_progress then
      sharing.on_progress(index / count, name)
    end
  end
  local jobs = count > 1 and (sharing.jobs or require("polydde.native.process").cores()) or 1
  if jobs == 1 then
    for index = 1, count do
      deliver(index, { result = task(index) })
    end
    return results
  end
  require "polydde.sweep.pool"(math.min(jobs, count), 1, count, function(index)
    local done, result = pcall(task, index)
    return done and { result = result } or { error = tostring(result) }
  end, deliver)
  return results
end

return parallel
