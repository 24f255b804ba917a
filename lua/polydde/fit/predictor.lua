-- The model's side of a fit: its states and outputs at given times, for a group and given values of
-- the free parameters.
local Instance = require "polydde.instance"
local check = require "polydde.check"
local limits = require "polydde.limits"
local params = require "polydde.model.params"

---@class polydde.fit.Predictor
---@field model polydde.Model
---@field options polydde.SolveOptions As the user gave them.
---@field parameters polydde.fit.Parameter[]
---@field observe? function
---@field lone_column? string What a single number from `observe` stands for.
---@field fitted? string[] The states and outputs that the data measure.
---@field start number
---@field finish number Of tspan.
---@field rtol number
---@field rough_rtol number
---@field atol? number|table At `rtol`; nothing leaves it to the solver.
---@field max_steps? integer
---@field steps_per_time? number The limit, if the user gave none.
---@field span number From the start to the last observation.
---@field most_steps integer The most that a solve has taken.
---@field interruption? { [1]: any } What `progress` raised.
local Predictor = {}
Predictor.__index = Predictor

-- Differences of solutions lose digits, so a fit ends with tighter solves than a plain run's.
local FIT_RTOL, ROUGH_RTOL, LEAST_RTOL = 1e-9, 1e-6, 1e-14
local STEP_GROWTH, LEAST_STEP_LIMIT = 100, 100000

---@param atol? number|table
---@param factor number
---@return (number|table)?
local function scaled_atol(atol, factor)
  if type(atol) ~= "table" then
    return atol and atol * factor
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
  local rtol, span =
    options.rtol or math.min(model.options.rtol, FIT_RTOL), options.tspan or model.tspan
  return setmetatable({
    model = model,
    options = options,
    parameters = parameters,
    start = span[1],
    finish = span[2],
    rtol = rtol,
    rough_rtol = options.rtol or math.max(rtol, math.min(model.options.rtol, ROUGH_RTOL)),
    atol = options.atol or scaled_atol(model.options.atol, math.min(rtol / model.options.rtol, 1)),
    max_steps = options.max_steps or model.options.max_steps,
    most_steps = 0,
  }, Predictor)
end

---Makes a trial point fail if it takes far more work than the solves so far.
---@param groups polydde.fit.Group[]
function Predictor:limit_steps(groups)
  self.span = 0
  for _, group in ipairs(groups) do
    self.span = math.max(self.span, group.times[#group.times] - self.start)
  end
  local most = math.max(STEP_GROWTH * self.most_steps, LEAST_STEP_LIMIT)
  self.steps_per_time = not self.max_steps and most / self.span or nil
end

---Lowers an `atol` that the fit was not given to where it cannot swamp small observations: on a log
---scale, even the least counts.
---@param observations polydde.fit.Observation[]
function Predictor:lower_atol(observations)
  if self.options.atol or type(self.atol) == "table" then
    return
  end
  local sizes, is_log, greatest, by_state = {}, {}, 0, {}
  for _, o in ipairs(observations) do
    local name, size = o.target.name, math.abs(o.value)
    sizes[name] = (o.family.log and math.min or math.max)(sizes[name] or size, size)
    is_log[name] = o.family.log and not self.observe
  end
  for _, size in pairs(sizes) do
    greatest = math.max(greatest, size)
  end
  for _, name in ipairs(self.model.states) do
    local size = not self.observe and (sizes[name] or 0) > 0 and sizes[name] or greatest
    local lowers = size > 0 and (self.atol or is_log[name])
    by_state[name] = lowers and math.min(self.atol or math.huge, self.rtol * size) or self.atol
  end
  self.atol = next(by_state) and by_state
end

---@param group? polydde.fit.Group Without one, only what all groups share.
---@param x number[]
---@return table<string, any> # The option `params`, the covariates and the free parameters.
function Predictor:params(group, x)
  local values = {}
  if self.options.params then
    for name, value in pairs(self.options.params) do
      values[name] = value
    end
  end
  if group then
    for name, value in pairs(group.covariates) do
      values[name] = value
    end
  end
  local parameters = self.parameters
  for j = 1, #parameters do
    local parameter = parameters[j]
    if parameter.group == nil or parameter.group == group then
      values[parameter.name] = x[j]
    end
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

---@param group polydde.fit.Group
---@param x number[]
---@param finish number
---@param rtol number
---@return polydde.SolveOptions
function Predictor:solve_options(group, x, finish, rtol)
  local options = {}
  for name, value in pairs(self.options) do
    options[name] = value
  end
  options.params, options.tspan = self:params(group, x), { self.start, finish }
  options.rtol = math.max(rtol, math.min(self.rtol, LEAST_RTOL))
  options.atol = scaled_atol(self.atol, rtol / self.rtol)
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

---Time by time, for `observe` and for times in the history.
---@param solution polydde.Solution
---@param times number[]
---@param values table The parameters that it was solved with.
---@param names? string[] By default, all that `observe` returns.
---@return table<string, number[]>
function Predictor:read_rows(solution, times, values, names)
  local model, columns = solution.model, {}
  local instance = times[1] < self.start and Instance.new(model, values)
  local p = params.copy(model.params, model.checked.params_metatable, values)
  local index, outputs = model.checked.states.index, model.checked.definition.outputs or {}
  for row, t in ipairs(times) do
    local early = t < self.start
    local y = early and instance.states:view(instance:history(t)) or solution(t)
    local observed = self.observe
      and self:named(self.observe(t, y, early and no_delays or solution:delays(t), p))
    for _, name in ipairs(names or check.names(observed)) do
      local value = observed and observed[name]
      if value == nil and (index[name] or outputs[name]) then
        value = early and outputs[name] and outputs[name](t, y, no_delays, p) or y[name]
      end
      columns[name] = columns[name] or {}
      columns[name][row] = type(value) == "number" and value or 0 / 0
    end
  end
  return columns
end

---@param group polydde.fit.Group
---@param x number[]
---@param times number[] Distinct and ascending.
---@param rtol number
---@param names? string[] By default those that are fitted.
---@return table<string, number[]> columns
function Predictor:predict(group, x, times, rtol, names)
  local first, last, start = times[1], times[#times], self.start
  local options = self:solve_options(group, x, last > start and last or self.finish, rtol)
  options.at, options.keep_delays = times, self.observe ~= nil
  options.max_steps, options.accuracy = self.max_steps, false
  if self.steps_per_time then
    options.max_steps =
      math.floor(math.min(self.steps_per_time * math.max(last - start, self.span), limits.steps))
  end
  if first < start then
    options.at = { start }
    for _, t in ipairs(times) do
      options.at[#options.at + 1] = t > start and t or nil
    end
  end
  local solution <close> = group.model:solve(options)
  if solution.tspan[2] < last then
    local reached, needed = check.describe(solution.tspan[2]), check.describe(last)
    check.fail("an event stopped the run at t = %s, before the data at t = %s", reached, needed)
  end
  self.most_steps = math.max(self.most_steps, solution.stats.steps)
  if self.observe or first < start then
    return self:read_rows(solution, times, options.params, names or self.fitted)
  end
  return solution:sample(nil, names or self.fitted)
end

return Predictor
