-- polydde.sweep: a row of measures for each combination of parameter values.
local Grid = require "polydde.sweep.grid"
local Instance = require "polydde.instance"
local check = require "polydde.check"
local limits = require "polydde.limits"
local measure = require "polydde.sweep.measure"
local options = require "polydde.options"
local run_study = require "polydde.sweep.study"

---@class polydde.SweepOptions: polydde.SolveOptions
---@field vary table<string, any[]> Values by parameter. The alphabetically last changes fastest.
---@field measure? fun(solution: polydde.Solution, p: table): table Values by name.
---@field lyapunov? boolean Adds the largest exponent, and its standard error.
---@field jobs? integer Processes; one for each core. With 1, nothing is forked.
---@field shard? integer[] `{ k, n }`: only the k-th of n parts.
---@field each? fun(row: polydde.SweepRow) Takes the rows as they finish, instead of the result.

---@class polydde.SweepRow: { [string]: any } The varied parameters, and the measures or `error`.
---@field index integer Its place in the whole grid, from 1.
---@field error? string
---@field warning? string

local FIELDS = { "vary", "measure", "jobs", "shard", "each", "lyapunov" }

---@param vary any
---@return polydde.Axis[]
local function read_axes(vary)
  for name, values in pairs(check.table(vary, "vary")) do
    local field = "vary." .. check.string(name, "vary: each key")
    if #check.list(values, field, "points") == 0 then
      check.fail("%s: expected one or more values, got none", field)
    end
  end
  local axes = {}
  for i, name in ipairs(check.names(vary)) do
    axes[i] = Grid.list(name, vary[name])
  end
  return axes[1] and axes or check.fail "vary: expected one or more parameters, got none"
end

---@param shard any
---@return integer[]
local function read_shard(shard)
  if #check.list(shard, "shard") ~= 2 then
    check.fail("shard: expected { k, n }, got %d values", #shard)
  end
  local parts = check.integer(shard[2], "shard[2]", 1, limits.combinations)
  return { check.integer(shard[1], "shard[1]", 1, parts), parts }
end

---@param model polydde.Model
---@param sweep_options polydde.SweepOptions
---@return polydde.SweepRow[] rows Empty when `each` takes them.
return function(model, sweep_options)
  Instance.check_model(model, "sweep")
  local own, solve_options = options.split(sweep_options, "sweep", FIELDS)
  local grid = Grid.new(read_axes(own.vary), model.params, "vary")
  if own.measure == nil then
    solve_options.at = false -- The extremes are taken from every step.
  end
  local study = {
    model = model,
    grid = grid,
    solve_options = solve_options,
    measure = own.measure == nil and measure.default(model, grid)
      or measure.checked(check.func(own.measure, "measure"), grid),
    jobs = own.jobs ~= nil and check.integer(own.jobs, "jobs", 1, limits.jobs) or nil,
    shard = own.shard ~= nil and read_shard(own.shard) or nil,
  }
  if own.lyapunov ~= nil and check.boolean(own.lyapunov, "lyapunov") then
    study.measure = measure.with_lyapunov(study.measure, grid, solve_options)
  end
  local rows = {}
  run_study(study, own.each ~= nil and check.func(own.each, "each") or function(row)
    rows[#rows + 1] = row
  end)
  return rows
end
