-- Least squares within bounds, on cminpack's unbounded Levenberg-Marquardt. A trial point is moved
-- back inside the bounds, and a parameter that presses on a bound is held by a column of zeros.
local native = require "polydde.native.fit"
local vector = require "polydde.fit.vector"

---@class polydde.fit.Search
---@field objective polydde.fit.Objective
---@field derivatives polydde.fit.Derivatives
---@field parameters polydde.fit.Parameter[]
---@field point polydde.fit.Point The best so far.
---@field iterations integer
---@field max_iterations integer
---@field on_iteration? fun(iteration: integer, rss: number)
local Search = {}
Search.__index = Search

-- The first step changes the parameters by about a tenth, which keeps to the start's own valley.
local SETTINGS = { ftol = 1e-11, xtol = 1e-10, factor = 0.1 }
local RESCALE_AFTER = 10
local WORTH_RESTARTING = 0.999
local AT_WALL = 1e-6 -- Of a parameter's size.

---@param fields table All but `iterations`.
---@return polydde.fit.Search
function Search.new(fields)
  fields.iterations = 0
  return setmetatable(fields, Search)
end

---@param columns number[][] The Jacobian at the best point.
---@return number[][] # With zeros for a parameter that could only improve by crossing its bound.
function Search:movable(columns)
  local result = {}
  for j, parameter in ipairs(self.parameters) do
    local x, slope = self.point.x[j], vector.dot(columns[j], self.point.residuals)
    local held = (x == parameter.min and slope > 0) or (x == parameter.max and slope < 0)
    result[j] = held and vector.scaled(columns[j], 0) or columns[j]
  end
  return result
end

---@class polydde.fit.Frame cminpack's variables: u = 1 + (x - origin) / scale.
---@field origin polydde.fit.Point
---@field scales number[]
---@field last? polydde.fit.Point The latest trial.
---@field left? boolean Whether the search has gone where it needs a new frame.

---@param frame polydde.fit.Frame
---@param u number[]
---@return number[] x Within the bounds.
---@return boolean outside Whether u is out of bounds, or far from the origin.
function Search:position(frame, u)
  local x, outside = {}, false
  for j, parameter in ipairs(self.parameters) do
    local free = frame.origin.x[j] + (u[j] - 1) * frame.scales[j]
    x[j] = math.min(math.max(free, parameter.min), parameter.max)
    outside = outside or x[j] ~= free or math.abs(u[j]) > RESCALE_AFTER
  end
  return x, outside
end

---@param frame polydde.fit.Frame
---@param u number[]
---@return polydde.fit.Point?
function Search:point_at(frame, u)
  local x = self:position(frame, u)
  for _, known in ipairs { self.point, frame.last } do
    if vector.distance(x, known.x) == 0 then
      return known
    end
  end
  frame.last = self.objective:try(x)
  return frame.last
end

---@param frame polydde.fit.Frame
---@param u number[]
---@return number[]
function Search:residuals(frame, u)
  local point = self:point_at(frame, u)
  -- cminpack rejects a point that is ten times worse, and shortens its step tenfold.
  local residuals = point and point.residuals or vector.scaled(frame.origin.residuals, 100)
  return vector.scaled(residuals, 1 / frame.origin.norm)
end

---cminpack asks for it at each point that it accepts.
---@param frame polydde.fit.Frame
---@param u number[]
---@return number[][]? # Nothing, to stop.
function Search:jacobian(frame, u)
  self.point = self:point_at(frame, u) or self.point
  frame.left = select(2, self:position(frame, u))
  if frame.left or self.iterations == self.max_iterations then
    return nil
  end
  self.iterations = self.iterations + 1
  if self.on_iteration then
    self.on_iteration(self.iterations, self.point.norm ^ 2)
  end
  local columns = self:movable((self.derivatives:jacobian(self.point)))
  for j, column in ipairs(columns) do
    columns[j] = vector.scaled(column, frame.scales[j] / frame.origin.norm)
  end
  return columns
end

---One run of cminpack from the best point.
---@return boolean # Whether another is worth while.
function Search:descend()
  local frame, start = { origin = self.point, scales = {} }, {}
  for j, parameter in ipairs(self.parameters) do
    frame.scales[j], start[j] = math.max(math.abs(self.point.x[j]), parameter.scale), 1
  end
  local u = native.minimise(function(u)
    return self:residuals(frame, u)
  end, function(u)
    return self:jacobian(frame, u)
  end, start, self.objective.count, SETTINGS)
  self.point = self:point_at(frame, u) or self.point
  local gain = frame.origin.norm - self.point.norm
  return frame.left
    or (self.point.norm < WORTH_RESTARTING * frame.origin.norm and gain > self.point.noise)
end

---Lags and a kernel's fields must not be negative, bound or no bound. A search that has crept up to
---such a wall at 0 can only move along it once it is a bound.
---@return boolean # Whether a parameter was given one.
function Search:bound_at_zero()
  for j, parameter in ipairs(self.parameters) do
    local x, near = table.move(self.point.x, 1, #self.point.x, 1, {}), AT_WALL * parameter.scale
    if parameter.min < 0 and x[j] >= 0 and x[j] < near then
      x[j] = math.max(-1e-6 * near, parameter.min)
      if not self.objective:try(x) then
        x[j] = 0.0
        self.point = self.objective:try(x) or self.point
        parameter.min = self.point.x[j]
        return true
      end
    end
  end
  return false
end

---Leaves the best point in `point`. A run that gained much is followed by a fresh one, in case it
---stopped only because failed trials had shortened its step.
function Search:run()
  local again = true
  while again and self.point.norm > 0 and self.iterations < self.max_iterations do
    again = self:descend() or (self.objective.failures > 0 and self:bound_at_zero())
  end
end

return Search
