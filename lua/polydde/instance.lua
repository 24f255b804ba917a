-- A model with values for its parameters: what a solve or a study works on.
local Delays = require "polydde.model.delays"
local activity = require "polydde.activity"
local check = require "polydde.check"
local memo = require "polydde.model.memo"
local params = require "polydde.model.params"

---@class polydde.Instance
---@field model polydde.Model
---@field states polydde.States
---@field p table This instance's own copy of the parameters.
---@field delays polydde.Delays
local Instance = {}
Instance.__index = Instance

---@param value any
---@return boolean
function Instance.is_model(value)
  return getmetatable(value) == "polydde.model"
end

---@param value any
---@param field string
---@return polydde.Model
function Instance.check_model(value, field)
  if not Instance.is_model(value) then
    check.expected(field, "a model made by polydde.model", value)
  end
  activity.begin_work()
  return value
end

local MOST_REMEMBERED = 100 -- Delays. Copies of more would cost memory, and save nothing.

---A lag that is a function gets its depth in each solve, so its entry cannot be shared.
---@param delays polydde.Delays
---@return polydde.Memo?
local function remember(delays)
  if delays.singles + #delays.entries > MOST_REMEMBERED then
    return nil
  end
  local tables = { delays.declared }
  for _, delay in pairs(delays.declared) do
    if type(delay.lag) == "function" then
      return nil
    end
    tables[#tables + 1] = delay
  end
  return memo.new(delays, tables)
end

---@param model polydde.Model
---@param overrides? table Parameters by name.
---@param timeline? polydde.Timeline Is started, and told what `delays(p)` reads.
---@return polydde.Instance
function Instance.new(model, overrides, timeline)
  if activity.on_work then
    activity.begin_work()
  end
  local checked = model.checked
  local p = params.copy(model.params, checked.params_metatable, overrides)
  if timeline then
    timeline:record(-math.huge, p)
  end
  local declared, delays = model.delays, memo.value(checked.delays)
  if type(declared) == "function" then
    delays = Delays.new(declared(timeline and timeline:watch(p, "delays") or p), checked.states)
  elseif not delays then
    delays = Delays.new(declared, checked.states)
    checked.delays = remember(delays)
  end
  return setmetatable({ model = model, states = checked.states, p = p, delays = delays }, Instance)
end

---Checks what `rhs` or `history` returned: one number per state, or one table.
---@param states polydde.States
---@param field string
---@param ... any
---@return number[] by_position They may be NaN or infinite.
function Instance.results(states, field, ...)
  local count, values = select("#", ...), ...
  if count ~= 1 or type(values) ~= "table" then
    if count ~= states.count then
      local expected = ("%d value%s"):format(states.count, states.count == 1 and "" or "s")
      check.fail("%s: expected %s (%s), got %d", field, expected, check.join(states.names), count)
    end
    values = { ... }
  end
  return states:read(values, field, function(value, name)
    return type(value) == "number" and value or check.expected(name, "a number", value)
  end)
end

---The right-hand side on plain arrays.
---@param t number
---@param y number[]
---@param z number[] The numbers of z, in order.
---@return number[]
function Instance:rhs(t, y, z)
  local states = self.states
  local y_view, z_view = states:view(y), self.delays:view(z)
  return Instance.results(states, "rhs", self.model.rhs(t, y_view, z_view, self.p))
end

---The history as a function, whether it was given as constants, a function, a series or a solution.
---@return fun(t: number, p: table): ...
function Instance:history_function()
  local history = self.model.history
  if type(history) == "function" then
    return history
  elseif self.model.checked.continues then
    return function(t)
      return history(t)
    end
  elseif not self.model.checked.constant_history then
    return require("polydde.series.object").history(history, self.states.names)
  end
  return function()
    return history
  end
end

---For a history that is a table of constants.
---@return number[] by_position Shared between runs.
function Instance:constant_history()
  local history, checked = self.model.history, self.model.checked
  local values = memo.value(checked.history)
  if not values then
    values = self.states:read(history, "history", check.finite)
    checked.history = memo.new(values, { history })
  end
  return values
end

---@param t number
---@return number[]
function Instance:history(t)
  return Instance.results(self.states, "history", self:history_function()(t, self.p))
end

---@param states polydde.States
---@param ... any What `initial` is or returned: a table of some states, or a number for each.
---@return number[] by_position With gaps.
local function initial_values(states, ...)
  local values = type((...)) == "table" and ... or Instance.results(states, "initial", ...)
  return states:read(values, "initial", check.finite, true)
end

---The state at the start: `initial`, and the history for the states that it leaves out.
---@param start number
---@return number[]
function Instance:initial(start)
  local initial, states = self.model.initial, self.states
  local values = type(initial) == "function" and initial_values(states, initial(self.p))
    or initial_values(states, initial or {})
  local history
  for position = 1, states.count do
    if not values[position] then
      history = history or self:history(start)
      values[position] = history[position]
    end
  end
  return values
end

return Instance
