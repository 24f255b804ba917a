-- The two parameters of a chart, as the axes of the unit square.
local check = require "polydde.check"

---@class polydde.ChartAxis
---@field name string
---@field from number Below `to`.
---@field to number
---@field log? boolean

---@class polydde.Plane
---@field model polydde.Model
---@field axes polydde.ChartAxis[]
---@field package options polydde.SolveOptions
local Plane = {}
Plane.__index = Plane

local LEAST_WIDTH = 1e-6 -- Relative: a range needs digits to be divided.
local NUDGE = 1e-7 -- Of a range. Round values are often degenerate, as r = 0 or kp = a.

---@param name string
---@param range any
---@param params table
---@return polydde.ChartAxis
local function read_axis(name, range, params)
  local field = "vary." .. name
  if type(check.parameter(name, "vary", params)) ~= "number" then
    check.expected(field, "a parameter that is a number", params[name])
  end
  if type(range) ~= "table" or #range ~= 2 then
    check.expected(field, "{ from, to }", range)
  end
  local from, to = check.finite(range[1], field .. "[1]"), check.finite(range[2], field .. "[2]")
  from, to = math.min(from, to) + 0.0, math.max(from, to) + 0.0
  if not check.is_finite(to - from) or to - from <= LEAST_WIDTH * math.max(-from, to) then
    check.fail("%s: expected two ends that differ within six digits", field)
  elseif range.log ~= nil and check.boolean(range.log, field .. ".log") and from <= 0 then
    check.fail("%s: expected ends above 0 with `log`", field)
  end
  return { name = name, from = from, to = to, log = range.log or nil }
end

---@param own polydde.ChartOptions
---@return string[]
local function read_names(own)
  for name in pairs(check.table(own.vary, "vary")) do
    check.string(name, "vary: each key")
  end
  local names = check.names(own.vary)
  if #names ~= 2 then
    check.fail("vary: expected two parameters, got %d", #names)
  elseif own.axes == nil then
    return names
  end
  local axes = check.list(own.axes, "axes")
  if #axes ~= 2 or axes[1] == axes[2] or not (own.vary[axes[1]] and own.vary[axes[2]]) then
    check.fail("axes: expected the two names in `vary` (%s)", check.join(names))
  end
  return axes
end

---@param model polydde.Model
---@param own polydde.ChartOptions
---@param solve_options polydde.SolveOptions Becomes the plane's own.
---@return polydde.Plane
function Plane.new(model, own, solve_options)
  local axes, params = {}, {}
  for i, name in ipairs(read_names(own)) do
    axes[i] = read_axis(name, own.vary[name], model.params)
  end
  for name, value in pairs(solve_options.params or {}) do
    check.parameter(name, "params", model.params)
    params[name] = value
  end
  solve_options.params = params
  return setmetatable({ model = model, axes = axes, options = solve_options }, Plane)
end

---The name of a field or column that stands beside the parameters: `_` is added while one has it.
---@param name string
---@return string
function Plane:label(name)
  while name == self.axes[1].name or name == self.axes[2].name do
    name = name .. "_"
  end
  return name
end

---@param axis polydde.ChartAxis
---@param share number
---@return number
local function value_at(axis, share)
  if axis.log and share < 1 then
    return axis.from * (axis.to / axis.from) ^ share
  end
  return axis.from * (1 - share) + axis.to * share
end

---@param x number From 0 to 1, as is y.
---@param y number
---@param values? table To be assigned to.
---@return table values The two parameters, by name.
function Plane:values(x, y, values)
  local across, up = self.axes[1], self.axes[2]
  values = values or {}
  values[across.name], values[up.name] = value_at(across, x), value_at(up, y)
  return values
end

---@param values table The two parameters, by name.
---@return number[] point Outside the unit square, or NaN, if they are out of range.
function Plane:point(values)
  local point = {}
  for i, axis in ipairs(self.axes) do
    local value = check.finite(values[axis.name], axis.name)
    point[i] = axis.log and math.log(value / axis.from, axis.to / axis.from)
      or (value - axis.from) / (axis.to - axis.from)
  end
  return point
end

---@param values table The two parameters, by name.
---@return string
function Plane:describe(values)
  local across, up = self.axes[1].name, self.axes[2].name
  return ("%s = %.6g, %s = %.6g"):format(across, values[across], up, values[up])
end

---@return number[] # The point of the square nearest to the parameters as they are set.
function Plane:home()
  local point = self:point(setmetatable({}, {
    __index = function(_, name)
      return self.options.params[name] or self.model.params[name]
    end,
  }))
  for i, share in ipairs(point) do
    share = share > 0 and math.min(share, 1) or 0
    point[i] = share + i * (share < 0.5 and NUDGE or -NUDGE)
  end
  return point
end

---@param x number
---@param y number
---@return polydde.SolveOptions # For that point. The same table each time.
function Plane:options_at(x, y)
  self:values(x, y, self.options.params)
  return self.options
end

return Plane
