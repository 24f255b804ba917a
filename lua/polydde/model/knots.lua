-- Finds the series that a model can read. The solver locates their knots in a compiled `rhs`, `of`
-- or `lag`. For any other function they are declared as jumps, in case it reads them at t.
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

---@param plan polydde.Plan With all its functions.
---@param declared number[] The model's jumps.
---@param locates_switches boolean Whether the plan is for a solver that does.
---@return number[] jumps Those, and the knots of the series.
---@return polydde.Series[] series
function knots.find(plan, declared, locates_switches)
  if series_object.made == 0 then
    return declared, NONE
  end
  local instance, model = plan.instance, plan.instance.model
  local located = locates_switches and are_located(plan)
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
    if located or not counted[series] then
      add_knots(jumps, series, plan.start)
    end
  end
  return jumps, found
end

return knots
