-- The model's side of a fit: its outputs at given times, for given values of the free parameters.
local Instance = require "polydde.instance"
local check = require "polydde.check"
local params = require "polydde.model.params"

---@class polydde.fit.Predictor
---@field model polydde.Model
---@field options polydde.SolveOptions As the user gave them.
---@field parameters polydde.fit.Parameter[]
---@field observe? function
---@field lone_column? string What a single number from `observe` stands for.
---@field start number
---@field rtol number
---@field atol number|table
---@field max_steps? integer
---@field interruption? { [1]: any } What `progress` raised.
local Predictor = {}
Predictor.__index = Predictor

-- Differences of solutions lose digits, so a fit solves more tightly than a plain run.
local FIT_RTOL, LEAST_RTOL = 1e-9, 1e-14

---@param atol number|table
---@param factor number
---@return number|table
local function scaled_atol(atol, factor)
  if type(atol) ~= "table" then
    return atol * factor
  end
  local scaled = {}
  for state, value in pairs(atol) do
    scaled[state] = check.non_negative(value, "atol") * factor
  end
  return scaled
end

---@param model polydde.Model
---@param options polydde.SolveOptions
---@param parameters polydde.fit.Parameter[]
---@return polydde.fit.Predictor
function Predictor.new(model, options, parameters)
  local rtol = options.rtol or math.min(model.options.rtol, FIT_RTOL)
  return setmetatable({
    model = model,
    options = options,
    parameters = parameters,
    start = (options.tspan or model.tspan)[1],
    rtol = rtol,
    atol = options.atol
      or scaled_atol(model.options.atol or 1e-9, math.min(rtol / model.options.rtol, 1)),
    max_steps = options.max_steps,
  }, Predictor)
end

---The size that a target's values must be resolved against: on a log scale, even the least counts.
---@param target polydde.fit.Target
---@return number
local function size_of(target)
  local least, greatest = math.huge, 0
  for _, value in ipairs(target.observed) do
    least, greatest = math.min(least, math.abs(value)), math.max(greatest, math.abs(value))
  end
  return target.log and least or greatest
end

---Lowers an `atol` that the user left alone to where it cannot swamp small observations.
---@param targets polydde.fit.Target[]
function Predictor:lower_atol(targets)
  local sizes, greatest = {}, 0
  for _, target in ipairs(targets) do
    local size = size_of(target)
    sizes[target.name], greatest =
      not self.observe and size > 0 and size or nil, math.max(greatest, size)
  end
  if self.options.atol or type(self.atol) == "table" or greatest == 0 then
    return
  end
  local by_state = {}
  for _, name in ipairs(self.model.states) do
    by_state[name] = math.min(self.atol, self.rtol * (sizes[name] or greatest))
  end
  self.atol = by_state
end

---@param x number[]
---@return table<string, any> # The option `params` with these values of the free parameters.
function Predictor:params(x)
  local values = {}
  for name, value in pairs(self.options.params or {}) do
    values[name] = value
  end
  for j, parameter in ipairs(self.parameters) do
    values[parameter.name] = x[j]
  end
  return values
end

---Tells an error in `progress` from a failed trial point.
---@return function?
function Predictor:guarded_progress()
  local progress = self.options.progress or self.model.options.progress
  return progress
    and function(...)
      local returned, result = pcall(progress, ...)
      self.interruption = not returned and { result } or nil
      return returned and result
    end
end

---@param x number[]
---@param finish number
---@param tightening? number Multiplies the tolerances.
---@return polydde.SolveOptions
function Predictor:solve_options(x, finish, tightening)
  local options = {}
  for name, value in pairs(self.options) do
    options[name] = value
  end
  options.params, options.tspan = self:params(x), { self.start, finish }
  options.rtol = math.max(self.rtol * (tightening or 1), math.min(self.rtol, LEAST_RTOL))
  options.atol = scaled_atol(self.atol, tightening or 1)
  options.progress = self:guarded_progress()
  return options
end

---@param outputs any What `observe` returned.
---@param extra any Its second result.
---@return table
function Predictor:named(outputs, extra)
  if type(outputs) == "number" and extra == nil and self.lone_column then
    return { [self.lone_column] = outputs }
  elseif type(outputs) ~= "table" or #check.names(outputs) == 0 then
    local expected = "a table by column, such as { cases = ... }, or a number for a lone column"
    check.expected("observe", expected, outputs)
  end
  return outputs
end

local no_delays = setmetatable({}, {
  __index = function()
    error("z has no value before the start of tspan", 2)
  end,
})

---@param solution polydde.Solution
---@param times number[]
---@param values table The parameters that it was solved with.
---@return table<string, number>[]
function Predictor:read(solution, times, values)
  local model, rows = self.model, {}
  local instance = times[1] < self.start and Instance.new(model, values)
  local p = self.observe and params.copy(model.params, model.checked.params_metatable, values)
  for row, t in ipairs(times) do
    local early = t < self.start
    if t > solution.tspan[2] then
      local last, needed = check.describe(solution.tspan[2]), check.describe(t)
      check.fail("an event stopped the run at t = %s, before the data at t = %s", last, needed)
    end
    local y = early and instance.states:view(instance:history(t)) or solution(t)
    rows[row] = self.observe
        and self:named(self.observe(t, y, early and no_delays or solution:delays(t), p))
      or y
  end
  return rows
end

---@param x number[]
---@param times number[] Ascending.
---@param tightening? number
---@return table<string, number>[] rows The outputs at each time.
---@return integer steps
function Predictor:predict(x, times, tightening)
  local last, span = times[#times], self.options.tspan or self.model.tspan
  local options = self:solve_options(x, last > self.start and last or span[2], tightening)
  options.at, options.keep_delays = { self.start }, self.observe ~= nil
  options.max_steps = self.max_steps
  for _, t in ipairs(times) do
    options.at[#options.at + 1] = t > self.start and t or nil
  end
  local solution <close> = self.model:solve(options)
  return self:read(solution, times, options.params), solution.stats.steps
end

return Predictor
