-- A state that has fallen below its absolute tolerance is noise. That does no harm unless an output
-- magnifies it, as a ratio or a logarithm does.
local Solution = require "polydde.solution"

local SAMPLES, MOST_WARNINGS = 33, 4
local HIDDEN = 30 -- Absolute tolerances, as in the core.
local AUTOMATIC_DEPTH = 1e-26 -- Of the state's peak, times rtol; as in the core.
-- An output magnifies a state if doubling that changes it by this part of what its peak would.
local MAGNIFIED = 1e-3

---@param plan polydde.Plan
---@param position integer
---@param peak number
---@return number
local function atol_of(plan, position, peak)
  local atol = plan.atol_by_state and plan.atol_by_state[position] or plan.options.atol
  return atol and atol >= 0 and atol or AUTOMATIC_DEPTH * plan.options.rtol * peak
end

---@param plan polydde.Plan
---@param solution polydde.Solution
---@param t number
---@param y number[]
---@param position integer
---@param peak number
---@return boolean
local function is_magnified(plan, solution, t, y, position, peak)
  local outputs, value = plan.instance.model.checked.outputs, y[position]
  local z = outputs.any_reads_z and solution:delays(t) or nil
  for _, name in ipairs(outputs.names) do
    local values = {}
    for k, tried in ipairs { value, 2 * value, peak } do
      y[position] = tried
      local ran, result =
        pcall(outputs.calls[name], t, plan.instance.states:view(y), z, plan:p_at(t))
      values[k] = ran and tonumber(result) or 0
    end
    y[position] = value
    local is_lost = values[1] ~= values[1] and values[3] == values[3]
    if is_lost or math.abs(values[2] - values[1]) > MAGNIFIED * math.abs(values[3] - values[1]) then
      return true
    end
  end
  return false
end

---Adds a warning like the core's for each state that an output magnifies while it is hidden.
---@param solution polydde.Solution
---@param peaks number[]
---@param warnings table[]
return function(solution, peaks, warnings)
  local plan = Solution.plan_of(solution)
  local names = plan.instance.states.names
  local columns = solution:sample(not plan.at and SAMPLES or nil, names)
  for position, name in ipairs(names) do
    local column, peak, last = columns[name], peaks[position], nil
    local atol = atol_of(plan, position, peak)
    for row, value in ipairs(column) do
      last = value ~= 0 and math.abs(value) < HIDDEN * atol and columns.t[row] >= plan.start and row
        or last
    end
    if last and #warnings < MOST_WARNINGS then
      local t, y = columns.t[last], {}
      for i = 1, #names do
        y[i] = columns[names[i]][last]
      end
      if is_magnified(plan, solution, t, y, position, math.max(peak, atol / MAGNIFIED ^ 3)) then
        warnings[#warnings + 1] = { kind = "atol", t = t, value = atol, state = position }
      end
    end
  end
end
