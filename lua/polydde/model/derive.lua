-- A model like another, with some fields of its definition replaced.
local new_model = require "polydde.model"

---@param model polydde.Model
---@param changes table Fields of a definition.
---@return polydde.Model
return function(model, changes)
  local definition = {}
  for _, fields in ipairs { model.checked.definition, changes } do
    for name, value in pairs(fields) do
      definition[name] = value
    end
  end
  return new_model(definition)
end
