-- Short ways to state and solve small models.
local polydde = require "polydde"

local equations = {}

---@param history number[]|function
---@param finish number
---@param rhs function
---@param fields? table Further fields of the model.
---@return polydde.Model
function equations.model(history, finish, rhs, fields)
  local definition = { history = history, tspan = { 0, finish }, rhs = rhs }
  definition.states = type(history) == "table" and #history or select("#", history(0))
  for name, value in pairs(fields or {}) do
    definition[name] = value
  end
  return polydde.model(definition)
end

---@param model polydde.Model
---@param options? table
---@return number # The first state at the finish.
---@return polydde.Solution
function equations.final(model, options)
  local solution = model:solve(options or {})
  return solution(model.tspan[2])[1], solution
end

---@param model polydde.Model
---@param options? table
---@return table # The failure.
function equations.failure(model, options)
  local solved, cause = pcall(model.solve, model, options or {})
  assert(not solved, "the solve succeeded")
  return cause
end

return equations
