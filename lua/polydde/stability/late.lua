-- The second half of a model's solution: where to seek an equilibrium, and which one it stays near.
local options = require "polydde.options"

---@class polydde.stability.Late
---@field columns number[][] By state, at even times.
---@field least number[]
---@field greatest number[]
---@field noise number[] By state: below this, the solver does not resolve it.
local Late = {}
Late.__index = Late

local SAMPLES, OTHER_STARTS = 1000, 4
local SAME = 1e-4 -- Relative: what the solver's error could account for.
local NOISE = 100 -- A run's error, in absolute tolerances.
local USUAL_ATOL = 1e-9 -- Stands in where the solver chooses.

---@param plan polydde.Plan
---@return table<string, number[]>? # Nothing if the integration does not get that far.
local function sample(plan)
  local model, at = plan.instance.model, {}
  for i = 1, SAMPLES do
    at[i] = plan.finish - (plan.finish - plan.start) / 2 * (1 - i / SAMPLES)
  end
  local late =
    options.merge({ at = at, keep_delays = false, accuracy = false }, "solve", plan.options)
  late.params, late.tspan = plan.options.params, plan.options.tspan
  local solved, solution = pcall(model.solve, model, late)
  if not solved then
    local diverged = type(solution) == "table" and solution.t and solution.code ~= "cancelled"
    return not diverged and error(solution, 0) or nil
  end
  local columns = solution:sample(nil, model.states)
  return columns.t[1] and columns or nil
end

---@param plan polydde.Plan
---@return polydde.stability.Late?
function Late.new(plan)
  local by_name = sample(plan)
  if not by_name then
    return nil
  end
  local self = { columns = {}, least = {}, greatest = {}, noise = {} }
  for position, name in ipairs(plan.instance.model.states) do
    local column = by_name[name]
    self.columns[position] = column
    self.least[position] = math.min(table.unpack(column))
    self.greatest[position] = math.max(table.unpack(column))
    local atol = plan.atol_by_state and plan.atol_by_state[position] or plan.options.atol
    self.noise[position] = NOISE * (type(atol) == "number" and atol >= 0 and atol or USUAL_ATOL)
  end
  return setmetatable(self, Late)
end

---Under a Hann window, which leaves little of an oscillation's unfinished period.
---@param values number[]
---@return number
local function smooth_mean(values)
  local sum, total = 0, 0
  for i, value in ipairs(values) do
    local weight = math.sin(math.pi * i / (#values + 1)) ^ 2
    sum, total = sum + weight * value, total + weight
  end
  return sum / total
end

---@return number[][] # The mean, and then states along the way, the latest first.
function Late:starts()
  local starts = { {} }
  for position, column in ipairs(self.columns) do
    starts[1][position] = smooth_mean(column)
    for i = 1, OTHER_STARTS do
      starts[i + 1] = starts[i + 1] or {}
      starts[i + 1][position] = column[#column - (i - 1) * #column // OTHER_STARTS]
    end
  end
  return starts
end

---How far a state lies outside the late solution's range, in widths of that range.
---@param state number[]
---@return number distance 0 inside.
---@return integer? stray A position that lies far outside, if one does.
function Late:distance(state)
  local distance, stray = 0, nil
  for position, value in ipairs(state) do
    local least, greatest = self.least[position], self.greatest[position]
    local gap = math.max(least - value, value - greatest) - SAME * math.abs(value)
    local widths = gap > 0 and gap / (greatest - least + self.noise[position]) or 0
    distance, stray = math.max(distance, widths), stray or widths > 2 and position or nil
  end
  return distance, stray
end

return Late
