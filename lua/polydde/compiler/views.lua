-- The arguments y and z.
local values = require "polydde.compiler.values"

local views = {}

---@param trace polydde.compiler.Trace
---@param self table
---@param key any
---@return nil # For a number. A callback says more about any other key than a refusal can.
local function missing(trace, self, key)
  if type(key) ~= "number" then
    trace:refuse("reads %s, which does not exist", trace.outside.field_name(self, key))
  end
  return nil
end

---@param count integer
---@return integer[]
local function positions(count)
  local keys = {}
  for position = 1, count do
    keys[position] = position
  end
  return keys
end

---@type polydde.compiler.TableClass
local States = {}

---@param trace polydde.compiler.Trace
---@param self table
---@param key any
---@return polydde.compiler.Value
function States.get(trace, self, key)
  local position = self.states.index[key]
  if not position then
    return missing(trace, self, key)
  end
  return values.number(self.first_node + position - 1)
end

---@param _ polydde.compiler.Trace
---@param self table
---@return integer
function States.length(_, self)
  return self.states.count
end

---@param _ polydde.compiler.Trace
---@param self table
---@return integer[]
function States.keys(_, self)
  return positions(self.states.count)
end

---@param states polydde.States
---@param name string
---@param first_node polydde.compiler.Node
---@return polydde.compiler.Value
function views.states(states, name, first_node)
  local view = { kind = "view", type = "table", class = States, name = name }
  view.states, view.first_node = states, first_node
  return view
end

---The layout can change with the parameters, so it is guarded like any table from outside. Its keys
---1 to `singles` are single delays at those positions, and `first` and `whole` describe the rest.
---@type polydde.compiler.TableClass
local Delays = {}

---@param trace polydde.compiler.Trace
---@param self table
---@param key any
---@return polydde.compiler.Value
function Delays.get(trace, self, key)
  local outside = trace.outside
  local is_single = math.type(key) == "integer" and key >= 1 and key <= self.singles
  local first = is_single and key or outside:fixed_field(self.first, key)
  if not first then
    return missing(trace, self, key)
  elseif self.reads then
    self.reads[key] = true
  end
  if not is_single and outside:fixed_field(self.whole, key) then
    self.parts[key] = self.parts[key]
      or views.states(self.states, outside.field_name(self, key), self.first_node + first - 1)
    return self.parts[key]
  end
  return values.number(self.first_node + first - 1)
end

---@param trace polydde.compiler.Trace
---@param self table
---@return integer
function Delays.length(trace, self)
  local length = self.singles
  while trace.outside:fixed_field(self.first, length + 1) do
    length = length + 1
  end
  return length
end

---@param trace polydde.compiler.Trace
---@param self table
---@return integer[] # Only those that are numbers.
function Delays.keys(trace, self)
  return positions(Delays.length(trace, self))
end

---@param outside polydde.compiler.Outside
---@param states polydde.States
---@param layout polydde.compiler.Source
---@return polydde.compiler.Value
function views.delays(outside, states, layout)
  local view = { kind = "view", type = "table", class = Delays, name = "z", parts = {} }
  view.states, view.singles = states, outside:fixed_field(layout, "singles") or 0
  view.first_node = outside.trace.graph.FIRST_DELAYED
  view.first, view.whole = outside:field(layout, "first"), outside:field(layout, "whole")
  return view
end

return views
