-- Finds the series that a model can read. The solver locates their knots in a compiled function
-- other than `when`. Elsewhere they are declared as jumps, in case it reads them at t.
local series_object = require "polydde.series.object"

local knots = {}

local NONE = {}

---@param value any
---@return boolean
function knots.is_series(value)
  local metatable = getmetatable(value)
  return type(metatable) == "table" and metatable.__name == "polydde.series"
end

---@param roots table
---@return polydde.Series[]
local function reachable_series(roots)
  local found = {}
  for _, value in ipairs(require "polydde.model.reach"(roots)) do
    found[#found + 1] = knots.is_series(value) and value or nil
  end
  return found
end

---@param jumps number[]
---@param series polydde.Series
---@param last number
local function add_knots(jumps, series, last)
  for _, t in ipairs(series:knots()) do
    if t <= last then
      jumps[#jumps + 1] = t
    end
  end
end

---@param plan polydde.Plan
---@return boolean
local function are_located(plan)
  for _, entry in ipairs(plan.programs) do
    if entry.role == "when" then
      return false
    end
  end
  return not plan.not_compiled
end

---@param plan polydde.Plan
---@return boolean
local function history_is_located(plan)
  return not plan.history or plan.history.program ~= nil and plan.history.program ~= false
end

---@param plan polydde.Plan
---@param declared number[]
---@param located boolean
---@return number[] jumps
---@return polydde.Series[] series
local function search(plan, declared, located)
  local instance, model = plan.instance, plan.instance.model
  local jumps, counted = table.move(declared, 1, #declared, 1, {}), {}
  local found = reachable_series { model.rhs, instance.p, instance.delays.entries, model.events }
  for _, series in ipairs(found) do
    counted[series] = true
    if not located then
      add_knots(jumps, series, math.huge)
    end
  end
  local history_roots = { model.history, type(model.history) == "function" and instance.p }
  for _, series in ipairs(reachable_series(history_roots)) do
    found[#found + 1] = not counted[series] and series or nil
    if not (located and history_is_located(plan)) and (located or not counted[series]) then
      add_knots(jumps, series, plan.start)
    end
  end
  return jumps, found
end

---@param p table
---@return boolean
local function may_hold_series(p)
  for _, value in next, p do
    if type(value) == "table" or type(value) == "function" then
      return true
    end
  end
  return false
end

---Where all knots are located, the series are wanted only for their warnings. They are then sought
---once for a model, and again when another series has been made: a fit has many solves.
---@param plan polydde.Plan With all its functions.
---@param declared number[] The model's jumps.
---@param locates_switches boolean Whether the plan is for a solver that does.
---@return number[] jumps Those, and the knots of the series.
---@return polydde.Series[] series
function knots.find(plan, declared, locates_switches)
  if series_object.made == 0 then
    return declared, NONE
  end
  local located, checked = locates_switches and are_located(plan), plan.instance.model.checked
  if not (located and history_is_located(plan)) or may_hold_series(plan.instance.p) then
    return search(plan, declared, located)
  elseif checked.series_made ~= series_object.made then
    checked.series, checked.series_made = select(2, search(plan, NONE, true)), series_object.made
  end
  return declared, checked.series
end

return knots
