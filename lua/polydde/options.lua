-- The options of a solve: their names, defaults and checks.
local check = require "polydde.check"
local copy_numbers = require("polydde.native.solve").copy_numbers
local limits = require "polydde.limits"

---@class polydde.SolveOptions
---@field params? table<string, any> Overrides the model's, by name.
---@field tspan? number[] `{ start, finish }`.
---@field rtol? number Relative tolerance; 1e-6.
---@field atol? number|table<string|integer, number> Absolute tolerance, or one by state; automatic.
---@field accuracy? number|false A bound on the error of the whole run, which is then checked.
---@field method? "auto"|"equivalent"|"quadrature" How distributed delays are evaluated.
---@field nodes? integer Of the "quadrature" method; 8.
---@field integrator? "auto"|"bs23"|"dp5"|"vern6"|"dop853"|"radau5"
---@field max_step? number In the model's own time.
---@field max_steps? integer
---@field at? integer|number[]|false Keep only these times, so that memory stays bounded.
---@field keep_delays? boolean With `at`: keep z too. By default, when that takes little memory.
---@field compile? "auto"|boolean
---@field threads? integer The most that a large model may use; 1.
---@field progress? fun(t: number, fraction: number): boolean? Returns false to cancel.
---@field package without_atol? integer[] The states that solve/troughs.lua has found. Internal.
---@field package progress_seconds? number The least time between calls of `progress`. Internal.

local options = {}

options.names = {
  "params",
  "tspan",
  "rtol",
  "atol",
  "accuracy",
  "method",
  "nodes",
  "integrator",
  "max_step",
  "max_steps",
  "at",
  "keep_delays",
  "compile",
  "threads",
  "progress",
}
options.methods = { "auto", "equivalent", "quadrature" }
options.integrators = { "auto", "bs23", "dp5", "vern6", "dop853", "radau5" }
options.defaults =
  { rtol = 1e-6, method = "auto", nodes = 8, integrator = "auto", compile = "auto" }

local LEAST_RTOL = 1e-15
local LEAST_ACCURACY = 1e-14
local COMPILE_CHOICES = { "auto", true, false }

---@param value any
---@param field string
---@return number[]
function options.tspan(value, field)
  if type(value) ~= "table" then
    check.expected(field, "{ start, finish }", value)
  end
  local span = { value[1], value[2] }
  local are_numbers = #value == 2 and type(span[1]) == "number" and type(span[2]) == "number"
  if not (are_numbers and span[1] - span[1] == 0 and span[2] - span[2] == 0) then
    check.fail(
      "%s: expected a start and a finish, got a list of %d",
      field,
      #check.numbers(value, field)
    )
  end
  local start, finish = span[1] + 0.0, span[2] + 0.0
  if not (start < finish and finish - start < math.huge) then
    local first, second = check.describe(start), check.describe(finish)
    check.fail("%s: expected start < finish, a finite way apart, got %s, %s", field, first, second)
  end
  return span
end

---Output times: a count or a list.
---@param value any
---@param field string
---@return integer|number[]
function options.times(value, field)
  if type(value) == "number" then
    return check.integer(check.limit(value, field, "points"), field, 1)
  elseif type(value) ~= "table" then
    check.expected(field, "a count or a list of times", value)
  end
  check.limit(#value, field, "points")
  return getmetatable(value) == nil and copy_numbers(value) or check.numbers(value, field)
end

---@type table<string, fun(value: any, field: string): any>
local checks = {
  params = check.table,
  tspan = options.tspan,
  at = function(value, field)
    return value and options.times(value, field)
  end,
  keep_delays = check.boolean,
  progress = check.func,
  rtol = function(value, field)
    if not (check.is_finite(value) and value >= LEAST_RTOL and value < 1) then
      check.expected(field, "a number from 1e-15 to below 1", value)
    end
    return value
  end,
  atol = function(value, field)
    return type(value) == "table" and value or check.non_negative(value, field)
  end,
  accuracy = function(value, field)
    if value and not (check.is_finite(value) and value >= LEAST_ACCURACY and value < 1) then
      check.expected(field, "a number from 1e-14 to below 1", value)
    end
    return value
  end,
  threads = function(value, field)
    return check.integer(value, field, 1, limits.jobs)
  end,
  method = function(value, field)
    return check.choice(value, field, options.methods)
  end,
  nodes = function(value, field)
    return check.integer(value, field, 1, limits.nodes)
  end,
  integrator = function(value, field)
    return check.choice(value, field, options.integrators)
  end,
  max_step = function(value, field)
    return value == math.huge and value or check.positive(value, field)
  end,
  max_steps = function(value, field)
    return check.integer(value, field, 1, limits.steps)
  end,
  compile = function(value, field)
    return check.choice(value, field, COMPILE_CHOICES)
  end,
}

---Checks the given options and lays them over others that are already checked.
---@param given any
---@param field string
---@param base polydde.SolveOptions
---@return polydde.SolveOptions
function options.merge(given, field, base)
  local merged = {
    rtol = base.rtol,
    atol = base.atol,
    accuracy = base.accuracy,
    threads = base.threads,
    method = base.method,
    nodes = base.nodes,
    integrator = base.integrator,
    max_step = base.max_step,
    max_steps = base.max_steps,
    at = base.at,
    keep_delays = base.keep_delays,
    compile = base.compile,
    progress = base.progress,
  }
  if given ~= nil then
    for name, value in pairs(check.table(given, field)) do
      local check_value = checks[name] or check.fields(given, field, options.names)
      merged[name] = check_value(value, name)
    end
  end
  return merged
end

---@param settings polydde.SolveOptions
---@return polydde.SolveOptions
function options.copy(settings)
  local copy = {}
  for name, value in pairs(settings) do
    copy[name] = value
  end
  return copy
end

---Separates a study's own options from the solve options beside them, which it checks.
---@param given any
---@param field string The study's name, for messages.
---@param own_names string[]
---@return table own
---@return polydde.SolveOptions solve_options A new table, with only what was given.
function options.split(given, field, own_names)
  local allowed = table.move(own_names, 1, #own_names, 1, {})
  check.fields(given, field, table.move(options.names, 1, #options.names, #allowed + 1, allowed))
  local own, solve_options = {}, {}
  for _, name in ipairs(own_names) do
    own[name] = given[name]
  end
  for name, value in pairs(given) do
    if own[name] == nil then
      solve_options[name] = checks[name](value, name)
    end
  end
  return own, solve_options
end

return options
