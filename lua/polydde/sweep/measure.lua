-- What a sweep records of each solution.
local Grid = require "polydde.sweep.grid"
local Solution = require "polydde.solution"
local check = require "polydde.check"
local native = require "polydde.native.stability"

local measure = {}

local DEEPEST = 16
local SCALARS = { number = true, string = true, boolean = true }

---The columns of the default measure: three for each state and output, in order.
---@param model polydde.Model
---@return string[]
function measure.default_names(model)
  local names = {}
  for _, state in ipairs(model.checked.columns) do
    table.move({ state .. "_final", state .. "_min", state .. "_max" }, 1, 3, #names + 1, names)
  end
  return names
end

---The name of a measure of the whole point. It yields to a varied parameter's, by gaining a `_`.
---@param grid polydde.Grid
---@param name string
---@return string
function measure.name_beside(grid, name)
  local taken = grid:assign(1, {})
  while taken[name] ~= nil do
    name = name .. "_"
  end
  return name
end

---Each column's final value, its least and greatest over the second half of the solved span, and
---the period there.
---@param model polydde.Model
---@param grid polydde.Grid
---@return fun(solution: polydde.Solution): table
function measure.default(model, grid)
  local names = measure.default_names(model)
  for _, axis in ipairs(grid.axes) do
    for _, name in ipairs(names) do
      if name == axis.name then
        check.fail("vary: %s is also the name of a measure", check.describe(name))
      end
    end
  end
  local keys, period = {}, measure.name_beside(grid, "period")
  for i, name in ipairs(model.checked.columns) do
    keys[i] = model.checked.states.keys[i] or name
  end
  return function(solution)
    local start, last = solution.tspan[1], solution.tspan[2]
    local middle = start + (last - start) / 2
    local least, greatest = solution:extremes(middle, last)
    local measures, final = {}, solution(last)
    for i = 1, #keys do
      measures[names[3 * i - 2]] = final[keys[i]]
      measures[names[3 * i - 1]] = least[keys[i]]
      measures[names[3 * i]] = greatest[keys[i]]
    end
    measures[period] = native.period(Solution.lend(solution, middle), middle)
    return measures
  end
end

---Adds the largest Lyapunov exponent to a measure.
---@param inner fun(solution: polydde.Solution): table
---@param grid polydde.Grid
---@param solve_options polydde.SolveOptions
---@return fun(solution: polydde.Solution): table
---@return string[] names Of the columns that it adds.
function measure.with_lyapunov(inner, grid, solve_options)
  local names =
    { measure.name_beside(grid, "lyapunov"), measure.name_beside(grid, "lyapunov_stderr") }
  local study = {}
  for name, value in pairs(solve_options) do
    study[name] = value
  end
  return function(solution)
    study.params = solution.params
    local measures, exponents = inner(solution), solution.model:lyapunov(study)
    measures[names[1]], measures[names[2]] = exponents[1], exponents.stderr[1]
    table.move(
      exponents.warnings,
      1,
      #exponents.warnings,
      #solution.warnings + 1,
      solution.warnings
    )
    return measures
  end,
    names
end

---A copy of data that can pass between processes, so that a row is the same for any `jobs`.
---@param value any
---@param name string
---@param depth integer
---@return any
local function plain_copy(value, name, depth)
  if SCALARS[type(value)] then
    return value
  elseif type(value) ~= "table" or depth > DEEPEST then
    check.expected("measure: " .. name, "numbers, strings, booleans or tables of them", value)
  end
  local copy = {}
  for key, item in pairs(value) do
    copy[plain_copy(key, name, DEEPEST + 1)] = plain_copy(item, name, depth + 1)
  end
  return copy
end

---A user's measure, with checks of what it returns.
---@param user_measure fun(solution: polydde.Solution, p: table): table
---@param grid polydde.Grid
---@return fun(solution: polydde.Solution): table
function measure.checked(user_measure, grid)
  local taken = grid:assign(1, setmetatable({}, { __index = Grid.RESERVED }))
  return function(solution)
    local result, measures = user_measure(solution, solution.params), {}
    if type(result) ~= "table" then
      check.expected("measure", "it to return a table of values by name", result)
    end
    for name, value in pairs(result) do
      if taken[name] ~= nil or not SCALARS[type(name)] then
        check.fail("measure: %s cannot name a measure: the row has it", check.describe(name))
      end
      measures[name] = SCALARS[type(value)] and value or plain_copy(value, tostring(name), 1)
    end
    return measures
  end
end

return measure
