-- Small models and assertions that several specs of the Lua interface share.
local assert = require "luassert"
local polydde = require "polydde"

local models = {}

--- Stands for nil among the changes.
models.ABSENT = {}

--- x' = -rate x(t - 1) with x = 1 up to t = 0: x(1) = 0, x(2) = -1/2 and x(3) = -1/6.
---@param changes? table fields to replace
---@return polydde.Definition
function models.definition(changes)
  local definition = {
    states = { "x" },
    params = { rate = 1 },
    history = { x = 1 },
    delays = { past = { of = "x", lag = 1 } },
    rhs = function(_, _, z, p)
      return -p.rate * z.past
    end,
    tspan = { 0, 3 },
  }
  for field, value in pairs(changes or {}) do
    definition[field] = value
    if value == models.ABSENT then
      definition[field] = nil
    end
  end
  return definition
end

---@param changes? table
---@return polydde.Model
function models.feedback(changes)
  return polydde.model(models.definition(changes))
end

--- Asserts that a call fails with a message that holds every fragment.
---@param action function
---@param ... string
---@return any raised
function models.fails(action, ...)
  local succeeded, raised = pcall(action)
  assert.is_false(succeeded, "expected an error with: " .. table.concat({ ... }, " / "))
  for _, fragment in ipairs { ... } do
    assert.matches(fragment, tostring(raised), 1, true)
  end
  return raised
end

return models
