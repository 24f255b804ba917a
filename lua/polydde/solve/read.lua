-- Reads states and outputs from the core's solution, and words what is not there.
local check = require "polydde.check"
local native = require "polydde.native.solve"
local times = require "polydde.solve.times"

local read = {}

---@class polydde.Solved What a solution keeps to itself.
---@field run userdata
---@field plan polydde.Plan
---@field last number The last time solved.

-- A table constructor takes values from the stack twice as fast as C can store them one by one.
local MOST_ON_STACK = 20000

-- The last sample's block, to be used again. A sample that a callback nests in another finds none.
local spare_block
local LARGEST_SPARE = 100000 -- Values.

-- Up to here it is faster to sample every state, step by step, than to pick some at each time.
local MOST_SAMPLED_TOGETHER = 16

---Raises the reason why the core has nothing at t.
---@param own polydde.Solved
---@param field string
---@param t number
---@param status string
function read.unavailable(own, field, t, status)
  local when, plan = "t = " .. check.describe(t), own.plan
  if status ~= "out_of_range" then
    check.fail("%s: cannot be evaluated at %s (%s)", field, when, status:gsub("_", " "))
  elseif t > own.last or t < plan.start then
    local first, last = check.describe(plan.start), check.describe(own.last)
    check.fail("%s: %s is outside the solved span, %s to %s", field, when, first, last)
  end
  check.fail("%s: %s was not kept; add it to `at`, or solve without `at`", field, when)
end

---@param native_read fun(run: userdata, t: number): number[]?, string?
---@param own polydde.Solved
---@param field string
---@param t any
---@return number[]
function read.at(native_read, own, field, t)
  if not check.is_finite(t) then
    check.expected(field, "a finite time", t)
  end
  local values, status = native_read(own.run, times.snap(t, own.last))
  return values or read.unavailable(own, field, t, status)
end

---@param block userdata
---@param length integer
---@param position integer The times are at 1.
---@return number[]
local function column(block, length, position)
  return length <= MOST_ON_STACK and { native.column_values(block, length, position) }
    or native.column(block, length, position)
end

---Raises the reason why a sample failed.
---@param own polydde.Solved
---@param asked integer|number[]
---@param status string
local function sample_failed(own, asked, status)
  if status == "out_of_range" and type(asked) == "number" then
    check.fail("sample: only the times of `at` were kept; call sample() without an argument")
  end
  for i = 1, status ~= "no_memory" and type(asked) == "table" and #asked or 0 do
    read.at(native.state, own, "sample", asked[i])
  end
  check.fail("sample: %s", status == "no_memory" and "not enough memory" or status:gsub("_", " "))
end

---Adds the columns of some outputs, and `t`.
---@param columns polydde.Columns
---@param own polydde.Solved
---@param names string[]
---@param asked integer|number[]
---@param to? number The end of even times.
---@return polydde.Columns
function read.add_outputs(columns, own, names, asked, to)
  local plan, entries, reads_z = own.plan, {}, {}
  for i, name in ipairs(names) do
    entries[i], reads_z[i] = plan:output(name), plan.instance.model.checked.outputs.reads_z[name]
  end
  check.limit(times.count(asked) * #names, "sample (times multiplied by outputs)", "values")
  local block, length = native.outputs(own.run, asked, plan.start, to, entries, reads_z)
  if not block then
    sample_failed(own, asked, length)
  end
  columns.t = columns.t or column(block, length, 1)
  for i, name in ipairs(names) do
    columns[name] = column(block, length, i + 1)
  end
  return columns
end

---Adds the columns of some states, and `t`.
---@param columns polydde.Columns
---@param own polydde.Solved
---@param names string[]
---@param asked integer|number[]
---@param to? number The end of even times.
function read.add_states(columns, own, names, asked, to)
  local spare, states, chosen = spare_block, own.plan.instance.states, nil
  spare_block = nil
  if not names[1] or #names < states.count and states.count > MOST_SAMPLED_TOGETHER then
    chosen = {}
    for i, name in ipairs(names) do
      chosen[i] = states.index[name]
    end
  end
  local width = chosen and #chosen or states.count
  check.limit(times.count(asked) * width, "sample (times multiplied by states)", "values")
  local block, length = native.sample(own.run, asked, own.plan.start, to, spare, chosen)
  if not block then
    sample_failed(own, asked, length)
  end
  columns.t = column(block, length, 1)
  for i = 1, #names do
    columns[names[i]] = column(block, length, (chosen and i or states.index[names[i]]) + 1)
  end
  spare_block = length * (width + 1) <= LARGEST_SPARE and block or nil
end

---@param own polydde.Solved
---@param from number
---@param to number
---@param least polydde.State
---@param greatest polydde.State
function read.add_output_extremes(own, from, to, least, greatest)
  local extremes, outputs =
    require "polydde.solve.extremes", own.plan.instance.model.checked.outputs
  local grid = extremes.grid(native.mesh(own.run, from, to))
  for _, name in ipairs(outputs.names) do
    local low, high = extremes.of(function(asked)
      return read.add_outputs({ t = asked }, own, { name }, asked)[name]
    end, grid)
    rawset(least, name, low)
    rawset(greatest, name, high)
  end
  setmetatable(least, outputs.row_metatable)
  setmetatable(greatest, outputs.row_metatable)
end

return read
