-- The solution object.
local check = require "polydde.check"
local native = require "polydde.native.solve"
local options = require "polydde.options"
local read = require "polydde.solve.read"
local times = require "polydde.solve.times"

---@class polydde.Stats
---@field steps integer Accepted steps.
---@field rejected integer
---@field evaluations integer Of the right-hand side.
---@field jacobians integer
---@field factorisations integer
---@field switches integer Between the explicit and the stiff integrator.
---@field stiff_steps integer
---@field located_switches integer Changes of branch in the model's functions that ended a step.
---@field unseen_switches boolean Whether some function's branches could not be followed.
---@field error? number With `accuracy`: the estimated error of the whole run.
---@field reliable_until? number With `accuracy`: the time up to which it is met.
---@field solves? integer With `accuracy`: how many it took.
---@field seconds number Elapsed in the integration.
---@field integrator string The one that took the last step.
---@field compiled boolean Whether `rhs` and every `of`, `lag` and `when` was compiled.
---@field not_compiled? string If not: which function, and why.

---@class polydde.Solution
---@field model polydde.Model
---@field params table This run's parameters, as its events left them.
---@field tspan number[] The start, and the last time solved.
---@field at? integer|number[] The option, if it was given.
---@field stats polydde.Stats
---@field events { t: number, name: string|integer }[] An unnamed event has its position as name.
---@field warnings string[]
---@overload fun(t: number): polydde.State
local Solution = {}

local metatable = { __name = "polydde.solution", __index = Solution }

-- Private state lies outside the object, where neither `pairs` nor a serialiser meets it.
---@type table<polydde.Solution, polydde.Solved>
local private = setmetatable({}, { __mode = "k" })

---@param solution any
---@param method string
---@return polydde.Solved
local function inside(solution, method)
  return private[solution]
    or check.expected(method, ("a solution, as in solution:%s(...)"):format(method), solution)
end

---@param t number
---@return polydde.State
function metatable:__call(t)
  local own = private[self]
  local instance = own.plan.instance
  local row = instance.states:view(read.at(native.state, own, "solution(t)", t))
  local outputs = instance.model.checked.outputs
  if outputs then
    local columns = read.add_outputs({}, own, outputs.names, { times.snap(t, own.last) })
    for _, name in ipairs(outputs.names) do
      rawset(row, name, columns[name][1])
    end
    setmetatable(row, outputs.row_metatable)
  end
  return row
end

function metatable:__close()
  native.close(private[self].run)
end

---The times of `at` that were reached.
---@param own polydde.Solved
---@return integer|number[] times
---@return number? to The end of the even times.
local function default_times(own)
  local at = own.plan.at_given
  if type(at) ~= "table" then
    return at or times.DEFAULT_COUNT, at and own.plan.finish or own.last
  elseif own.plan.at[#at] and own.plan.at[#at] <= own.last then
    return at
  end
  local reached = {}
  for _, t in ipairs(at) do
    if t <= own.last then
      reached[#reached + 1] = t
    end
  end
  return reached
end

---@param own polydde.Solved
---@param asked any
---@return integer|number[]
local function checked_times(own, asked)
  asked = options.times(asked, "sample")
  for i = 1, type(asked) == "table" and #asked or 0 do
    asked[i] = times.snap(asked[i], own.last)
  end
  return asked
end

---@param checked polydde.Checked
---@param names any
---@return string[] states
---@return string[]? outputs
local function chosen_columns(checked, names)
  local states, outputs = {}, {}
  for _, name in ipairs(check.list(names, "sample: names")) do
    local list = type(name) == "string" and checked.states.index[name] and states
      or checked.outputs and checked.outputs.calls[name] and outputs
      or check.fail("sample: %s", check.unknown("column", name, checked.columns))
    list[#list + 1] = name
  end
  return states, outputs[1] and outputs
end

---The columns `t` and one for each state and output.
---@param asked? integer|number[] A count of even times, or a list. Default: `at`, or else 1001.
---@param names? string[] Only these states and outputs.
---@return polydde.Columns
function Solution:sample(asked, names)
  local own = inside(self, "sample")
  local to
  if asked == nil then
    asked, to = default_times(own)
  else
    asked, to = checked_times(own, asked), own.last
  end
  local checked, columns = own.plan.instance.model.checked, {}
  local states, outputs = checked.states.names, checked.outputs and checked.outputs.names
  if names ~= nil then
    states, outputs = chosen_columns(checked, names)
  end
  if states[1] or not outputs then
    read.add_states(columns, own, states, asked, to)
  end
  return outputs and read.add_outputs(columns, own, outputs, asked, to) or columns
end

---The least and greatest value of each state and output, between the steps too.
---@param from? number The start by default.
---@param to? number The last time solved by default.
---@return polydde.State least
---@return polydde.State greatest
function Solution:extremes(from, to)
  local own = inside(self, "extremes")
  local plan, last = own.plan, own.last
  from = from == nil and plan.start or check.finite(from, "extremes: from")
  to = to == nil and last or times.snap(check.finite(to, "extremes: to"), last)
  if plan.at then
    check.fail("extremes: only the times of `at` were kept; solve without `at`")
  elseif from > to then
    check.expected("extremes: to", "at least from = " .. check.describe(from), to)
  end
  local values, status = native.extremes(own.run, from, to)
  if not values then
    read.unavailable(own, "extremes", to > last and to or from, status)
  end
  local states = plan.instance.states
  local least, greatest = states:view(values), states:view(values, states.count)
  if plan.instance.model.checked.outputs then
    read.add_output_extremes(own, from, to, least, greatest)
  end
  return least, greatest
end

---z at a time of the solved span.
---@param t number
---@return table
function Solution:delays(t)
  local own = inside(self, "delays")
  if own.plan.at and not own.plan.keep_delays then
    check.fail("delays: they were not kept; solve with keep_delays = true, or without `at`")
  end
  return own.plan.instance.delays:view(read.at(native.delays, own, "delays", t))
end

---For a delay of v whose kernel is a polynomial of degree n: the integrals x_0..x_n of
---v(t - tau) tau^i over its window, with x_i at position i + 1.
---@param key string|integer The delay's.
---@param t number
---@return number[]
function Solution:moments(key, t)
  local own = inside(self, "moments")
  local delays = own.plan.instance.delays
  local position = delays:position(key)
    or check.fail("moments: %s", check.unknown("delay", key, delays.keys))
  if delays.whole[key] and delays.states.count > 1 then
    check.fail("moments: delay %s holds every state; give it `of`", check.describe(key))
  end
  local entry = delays:entry_at(position)
  return read.at(function(run, time)
    local moments, status = native.moments(run, position, time, entry and entry.kernel)
    if status == "unsupported" then
      check.fail("moments: delay %s has no polynomial kernel", check.describe(key))
    elseif status == "out_of_range" and own.plan.at then
      check.fail("moments: the window's history was not kept; solve without `at`")
    end
    return moments, status
  end, own, "moments", t)
end

---Writes the columns of `sample()` as CSV or JSON, by the extension.
---@param path string
function Solution:write(path)
  inside(self, "write")
  return require("polydde.output").write(self, path)
end

---Draws the states and outputs as SVG, PNG or PDF, by the extension. Needs gnuplot.
---@param path string
---@param plot_options? polydde.PlotOptions
function Solution:plot(path, plot_options)
  inside(self, "plot")
  return require("polydde.output").plot(self, path, plot_options)
end

return {
  close = metatable.__close,
  ---@param solution polydde.Solution
  ---@param t number
  ---@return number[] # The time, the states and the outputs.
  values_at = function(solution, t)
    local own = private[solution]
    local values = read.at(native.state, own, "sample", t)
    local outputs = own.plan.instance.model.checked.outputs
    local columns = outputs and read.add_outputs({}, own, outputs.names, { t })
    for _, name in ipairs(outputs and outputs.names or {}) do
      values[#values + 1] = columns[name][1]
    end
    table.insert(values, 1, t)
    return values
  end,
  ---The run of a solution that is to be the history of another.
  ---@param solution polydde.Solution
  ---@param start number
  ---@return userdata
  lend = function(solution, start)
    local own = private[solution]
    if start < own.plan.start or times.snap(start, own.last) > own.last then
      local span = ("%s to %s"):format(check.describe(own.plan.start), check.describe(own.last))
      local format = "history: the solution covers %s, so `tspan` cannot start at %s"
      check.fail(format, span, check.describe(start))
    end
    return own.run
  end,
  ---@param solution polydde.Solution
  ---@return polydde.Plan
  plan_of = function(solution)
    return private[solution].plan
  end,
  ---@param run userdata
  ---@param plan polydde.Plan
  ---@param fields table The public ones.
  ---@return polydde.Solution
  new = function(run, plan, fields)
    private[fields] = { run = run, plan = plan, last = fields.tspan[2] }
    return setmetatable(fields, metatable)
  end,
}
