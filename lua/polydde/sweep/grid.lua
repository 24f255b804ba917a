-- The points of a sweep, numbered from 1 with the last axis changing fastest. None is stored.
local check = require "polydde.check"

---@class polydde.Axis
---@field name string
---@field count integer
---@field value fun(position: integer): any
---@field log? boolean Whether the values are in a constant ratio.

---@class polydde.Grid
---@field axes polydde.Axis[]
---@field count integer
local Grid = {}
Grid.__index = Grid

---The columns that a row has beside its parameters and measures.
Grid.RESERVED = { index = true, error = true, warning = true }

---@param name string
---@param values any[]
---@return polydde.Axis
function Grid.list(name, values)
  return {
    name = name,
    count = #values,
    value = function(position)
      return values[position]
    end,
  }
end

---Rounds to 15 digits of `size`, so that the middle of 0.1 and 0.5 is 0.3, as one would type it.
---@param x number
---@param size number
---@return number
local function tidy(x, size)
  local decimals = 14 - math.floor(math.log(size, 10))
  local exact_power = decimals >= 0 and decimals <= 22
  return exact_power and math.floor(x * 10.0 ^ decimals + 0.5) / 10.0 ^ decimals or x
end

---Evenly spaced values, or with `log` values in a constant ratio.
---@param name string
---@param range { from: number, to: number, count: integer, log: boolean? }
---@return polydde.Axis
function Grid.range(name, range)
  local from, to, count = range.from + 0.0, range.to + 0.0, range.count
  local size = math.max(math.abs(from), math.abs(to))
  local coarse = math.abs(to - from) > 1e-12 * size * count
  ---@param position integer
  ---@return number
  local function value(position)
    if position == 1 or position == count then
      return position == 1 and from or to
    end
    local s = (position - 1) / (count - 1)
    local x = range.log and from * (to / from) ^ s or from * (1 - s) + to * s
    return coarse and tidy(x, range.log and math.abs(x) or size) or x
  end
  return { name = name, count = count, value = value, log = range.log }
end

---@param axes polydde.Axis[]
---@param params table The model's.
---@param field string
---@return polydde.Grid
function Grid.new(axes, params, field)
  local count, seen = 1, {}
  for _, axis in ipairs(axes) do
    local name = axis.name
    check.parameter(name, field, params)
    if seen[name] or Grid.RESERVED[name] then
      local reason = seen[name] and "is varied twice" or "is the name of a column of every row"
      check.fail("%s: %s %s", field, check.describe(name), reason)
    end
    seen[name], count = true, check.limit(count * axis.count, field, "combinations")
  end
  return setmetatable({ axes = axes, count = count }, Grid)
end

---Sets the varied parameters of one point.
---@param index integer
---@param values table
---@return table values
function Grid:assign(index, values)
  local axes, rest = self.axes, index - 1
  for i = #axes, 1, -1 do
    local axis = axes[i]
    values[axis.name] = axis.value(rest % axis.count + 1)
    rest = rest // axis.count
  end
  return values
end

---Shards are consecutive runs of points, so joining them in order restores the whole.
---@param shard? integer[] `{ k, n }`; every point if it is left out.
---@return integer first
---@return integer last
function Grid:span(shard)
  local k, n = table.unpack(shard or { 1, 1 })
  return (k - 1) * self.count // n + 1, k * self.count // n
end

return Grid
