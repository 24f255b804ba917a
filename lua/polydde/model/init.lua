-- polydde.model: checks a definition once, and gives it its methods.
local Delays = require "polydde.model.delays"
local States = require "polydde.model.states"
local activity = require "polydde.activity"
local check = require "polydde.check"
local knots = require "polydde.model.knots"
local options = require "polydde.options"
local params = require "polydde.model.params"

local solve -- Loaded by the first solve.

---@class polydde.Definition
---@field name? string
---@field states string[]|integer Names, or a count.
---@field params? table<string, any>
---@field history polydde.State|polydde.Series|polydde.Solution|fun(t: number, p: table): ...
---@field initial? polydde.State|fun(p: table): polydde.State Where the start differs from it.
---@field delays? table<string|integer, polydde.Delay>|fun(p: table): table
---@field rhs fun(t: number, y: polydde.State, z: table, p: table): ... The derivatives.
---@field tspan number[] `{ start, finish }`.
---@field algebraic? (string|integer)[] The states for which `rhs` gives a residual, held at 0.
---@field mass? number[][]|fun(p: table): number[][] The rows of M in M y' = rhs.
---@field order? polydde.State|number|fun(p: table): polydde.State|number Of Caputo derivatives.
---@field outputs? table<string, polydde.Output> Derived columns.
---@field jumps? number[]|fun(p: table): number[] When the history or `rhs` is not smooth.
---@field events? polydde.Event[]
---@field options? polydde.SolveOptions This model's defaults.

---@class polydde.Model: polydde.Definition
---@field states string[] The names, or y1..yn.
---@field package checked polydde.Checked
local Model = {}

---@class polydde.Checked What is worked out once for every run of a model. Internal.
---@field states polydde.States
---@field outputs? polydde.Outputs
---@field columns string[] The names of the states, and then of the outputs.
---@field definition polydde.Definition A copy of the table that made the model.
---@field constant_history boolean
---@field continues boolean Whether the history is a solution.
---@field has_left_side boolean Whether it has `algebraic`, `mass` or `order`.
---@field params_metatable table
---@field delays? polydde.Memo
---@field history? polydde.Memo
---@field series? polydde.Series[] Within reach when `series_made` had been made.
---@field series_made? integer
---@field compiler? table Keeps the programs of the model's functions.
---@field direct? { source: string, chunk: function } The last one from solve/direct.lua.
---@field applies boolean Whether any event has `apply`.

local FIELDS = {
  "name",
  "states",
  "params",
  "history",
  "initial",
  "delays",
  "rhs",
  "algebraic",
  "mass",
  "order",
  "outputs",
  "tspan",
  "jumps",
  "events",
  "options",
}

---@param model any
---@param method string
local function check_self(model, method)
  if getmetatable(model) ~= "polydde.model" then
    check.expected(method, ("a model, as in model:%s { ... }"):format(method), model)
  end
end

---Integrates the model, which is left unchanged.
---@param solve_options? polydde.SolveOptions
---@return polydde.Solution
function Model:solve(solve_options)
  check_self(self, "solve")
  solve = solve or require "polydde.solve"
  return solve.with(self, options.merge(solve_options, "solve", self.options))
end

---A state at which the right-hand side vanishes.
---@param study_options? polydde.EquilibriumOptions
---@return polydde.State
---@return string? caveat Why it may not be the one that the solution approaches.
function Model:equilibrium(study_options)
  check_self(self, "equilibrium")
  return require("polydde.stability").equilibrium(self, study_options)
end

---The rightmost characteristic roots at an equilibrium.
---@param study_options? polydde.RootsOptions
---@return polydde.Roots
function Model:roots(study_options)
  check_self(self, "roots")
  return require("polydde.stability").roots(self, study_options)
end

---The periodic orbit that the solution settles on.
---@param study_options? table
---@return polydde.Cycle
function Model:cycle(study_options)
  check_self(self, "cycle")
  return require "polydde.cycle"(self, study_options)
end

---The Floquet multipliers of a steady state of a model with periodic coefficients.
---@param study_options table
---@return table
function Model:multipliers(study_options)
  check_self(self, "multipliers")
  return require "polydde.multipliers"(self, study_options)
end

---The largest Lyapunov exponents.
---@param study_options? table
---@return table
function Model:lyapunov(study_options)
  check_self(self, "lyapunov")
  return require "polydde.lyapunov"(self, study_options)
end

---@param declared any
---@return table
local function check_params(declared)
  for name, value in pairs(check.table(declared, "params")) do
    if value ~= value then
      check.number(value, "params." .. tostring(name))
    end
  end
  return declared
end

---@param declared any
---@return polydde.SolveOptions
local function check_options(declared)
  local merged = options.merge(declared, "options", options.defaults)
  if merged.params or merged.tspan then
    check.fail("options: `params` and `tspan` are fields of the model itself")
  end
  return merged
end

---@param declared any
---@return number[]|function
local function check_jumps(declared)
  return declared == nil and {}
    or type(declared) == "function" and declared
    or check.numbers(declared, "jumps", "times")
end

---@param solution polydde.Solution
---@param states polydde.States
local function check_previous(solution, states)
  local names = solution.model.states
  if table.concat(names, "\0") ~= table.concat(states.names, "\0") then
    local theirs, ours = check.join(names), check.join(states.names)
    check.fail("history: the solution has the states %s, but this model has %s", theirs, ours)
  elseif solution.at then
    check.fail "history: the solution kept only the times of `at`; solve it without `at`"
  end
end

---@param history any
---@param states polydde.States
---@return boolean constant
---@return boolean is_solution
local function check_history(history, states)
  local metatable = getmetatable(history)
  if type(history) == "function" or knots.is_series(history) then
    return false, false
  elseif type(history) ~= "table" then
    check.expected("history", "a table by state, a function, a series or a solution", history)
  elseif type(metatable) == "table" and metatable.__name == "polydde.solution" then
    check_previous(history, states)
    return false, true
  end
  states:read(history, "history", check.finite)
  return true, false
end

---@param model polydde.Definition
---@param states polydde.States
---@return boolean any_given
local function check_left_side(model, states)
  local any_given = false
  for _, field in ipairs { "algebraic", "mass", "order" } do
    local declared = model[field]
    if declared ~= nil and (field == "algebraic" or type(declared) ~= "function") then
      require("polydde.model.equations")[field](declared, states)
    end
    any_given = any_given or declared ~= nil
  end
  return any_given
end

---@param model polydde.Definition
---@param states polydde.States
---@return polydde.Checked
local function check_parts(model, states)
  local checked = { states = states, params_metatable = params.metatable(model.params) }
  checked.constant_history, checked.continues = check_history(model.history, states)
  checked.has_left_side = check_left_side(model, states)
  if model.initial ~= nil and type(model.initial) ~= "function" then
    states:read(model.initial, "initial", check.finite, true)
  end
  if type(model.delays) ~= "function" then
    Delays.new(model.delays, states)
  end
  checked.columns = states.names
  if model.outputs ~= nil then
    local outputs = require "polydde.model.outputs"(model.outputs, states)
    local columns = table.move(states.names, 1, states.count, 1, {})
    checked.columns = table.move(outputs.names, 1, #outputs.names, states.count + 1, columns)
    checked.outputs = outputs.names[1] and outputs
  end
  checked.applies = false
  for _, event in ipairs(model.events) do
    checked.applies = checked.applies or event.apply ~= nil
  end
  return checked
end

---A model refuses assignments, which what it has worked out in advance would not follow.
---@param fields table
---@return polydde.Model
local function read_only(fields)
  return setmetatable({}, {
    __metatable = "polydde.model",
    __name = "polydde.model",
    __index = setmetatable(fields, { __index = Model }),
    __newindex = function(_, field)
      local remedy = "pass options to solve, or make a new model"
      error(("cannot assign to %s of a model: %s"):format(check.describe(field), remedy), 2)
    end,
  })
end

---@param definition polydde.Definition
---@return polydde.Model
return function(definition)
  check.fields(definition, "model", FIELDS)
  local states = States.new(definition.states)
  local model = {
    name = definition.name ~= nil and check.string(definition.name, "name") or nil,
    states = table.move(states.names, 1, states.count, 1, {}),
    params = definition.params == nil and {} or check_params(definition.params),
    history = definition.history,
    initial = definition.initial,
    delays = definition.delays == nil and {} or definition.delays,
    rhs = check.func(definition.rhs, "rhs"),
    tspan = options.tspan(definition.tspan, "tspan"),
    algebraic = definition.algebraic,
    mass = definition.mass,
    order = definition.order,
    outputs = definition.outputs,
    jumps = check_jumps(definition.jumps),
    events = definition.events == nil and {} or require "polydde.model.events"(definition.events),
    options = check_options(definition.options),
  }
  model.checked = check_parts(model, states)
  model.checked.definition = {}
  for name, value in pairs(definition) do
    model.checked.definition[name] = value
  end
  activity.models = activity.models + 1
  return read_only(model)
end
