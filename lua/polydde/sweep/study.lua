-- Solves a model at the points of a grid, in this process or in several.
local check = require "polydde.check"
local limits = require "polydde.limits"

---@class polydde.Study
---@field model polydde.Model
---@field grid polydde.Grid
---@field solve_options polydde.SolveOptions
---@field measure fun(solution: polydde.Solution): table
---@field jobs? integer
---@field shard? integer[]
---@field added? string[] The columns of the Lyapunov exponent, if it is measured.

---Mistakes that would fail every point are errors of the sweep itself.
---@param study polydde.Study
---@return polydde.SolveOptions options A copy, whose `params` may be assigned to.
local function own_options(study)
  local options, declared = { params = {} }, study.model.params
  for name, value in pairs(study.solve_options) do
    options[name] = options[name] or value
  end
  for name, value in pairs(study.solve_options.params or {}) do
    check.parameter(name, "params", declared)
    options.params[name] = value
  end
  return options
end

---@param study polydde.Study
---@return fun(index: integer): table # The point's measures and warnings, or its error.
local function evaluator(study)
  local model, grid, measure, options = study.model, study.grid, study.measure, own_options(study)
  ---@return table
  local function solve_and_measure()
    local solution <close> = model:solve(options)
    local result = measure(solution)
    if solution.warnings[1] then
      result.warning = table.concat(solution.warnings, "; ")
    end
    return result
  end
  return function(index)
    grid:assign(index, options.params)
    math.randomseed(index) -- Random numbers must not depend on which process has the point.
    local solved, result = pcall(solve_and_measure)
    return solved and result or { error = tostring(result) }
  end
end

---An `apply` that changes a variable outside y and p would carry one point's events into the next,
---and the rows would depend on the jobs. Solving one point twice shows it.
---@param study polydde.Study
---@param index integer
local function refuse_lasting_state(study, index)
  local options, outcomes = own_options(study), {}
  study.grid:assign(index, options.params)
  for round = 1, 2 do
    math.randomseed(index)
    local solved, solution = pcall(study.model.solve, study.model, options)
    if not solved then
      return
    end
    local state, bits = solution(solution.tspan[2]), { string.pack("n", solution.tspan[2]) }
    for position = 1, #study.model.states do
      bits[position + 1] = string.pack("n", state[position])
    end
    outcomes[round] = table.concat(bits)
  end
  if outcomes[1] ~= outcomes[2] then
    check.fail(
      "sweep: solving one point twice gave two answers, so an event's `apply` changes something "
        .. "that outlasts the solve; keep that in `p`, of which each solve has its own copy"
    )
  end
end

---The seeds of the points must not make the caller's later random numbers predictable.
---@return table closable
local function random_stream_guard()
  local seed = math.random(0)
  return setmetatable({}, {
    __close = function()
      math.randomseed(seed)
    end,
  })
end

---@param study polydde.Study
---@param each fun(row: table) Called with every row, in order.
return function(study, each)
  local grid, evaluate = study.grid, evaluator(study)
  local first, last = grid:span(study.shard)
  local jobs = study.jobs or math.min(require("polydde.native.process").cores(), limits.jobs)
  ---@param index integer
  ---@param row table
  local function deliver(index, row)
    row.index = index
    each(grid:assign(index, row))
  end
  local _ <close> = random_stream_guard()
  if study.model.checked.applies and first <= last then
    refuse_lasting_state(study, first)
  end
  if jobs > 1 then
    require "polydde.sweep.pool"(math.min(jobs, last - first + 1), first, last, evaluate, deliver)
  else
    for index = first, last do
      deliver(index, evaluate(index))
    end
  end
end
