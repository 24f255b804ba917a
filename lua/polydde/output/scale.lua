-- A scale for values that may span many decades, and have both signs.

---@class polydde.Scale
---@field kind "linear"|"log"|"signed_log"
---@field least number Of the finite values, as is the next.
---@field greatest number
---@field unit number A power of ten. Beyond a linear scale, smaller magnitudes are not told apart.
local Scale = {}
Scale.__index = Scale

-- A linear scale is blank if BULK of the magnitudes are below BLANK of the largest.
local BULK, BLANK = 0.75, 0.01
local SMALLEST = 0.02 -- This share of the magnitudes may fall below the unit.
local NEARLY_ZERO = 1e-10 -- Of 1, or of the largest. More decades would widen the gap at 0.
local MOST_TICKS = 9
local TICK_STEPS = { 1, 2, 5, 10, 20, 50, 100, 200 } -- In decades.

---@param lists number[][]
---@return polydde.Scale
function Scale.new(lists)
  local self = { kind = "linear", least = math.huge, greatest = -math.huge, unit = 1 }
  local sizes = {}
  for _, values in ipairs(lists) do
    for _, value in ipairs(values) do
      if value - value == 0 then
        self.least, self.greatest = math.min(self.least, value), math.max(self.greatest, value)
        sizes[#sizes + 1] = value ~= 0 and math.abs(value) or nil
      end
    end
  end
  table.sort(sizes)
  if sizes[1] and sizes[math.ceil(BULK * #sizes)] < BLANK * sizes[#sizes] then
    self.kind = self.least > 0 and "log" or "signed_log"
    local floor = self.kind == "log" and 0 or NEARLY_ZERO * math.min(sizes[#sizes], 1)
    local smallest = math.max(sizes[math.ceil(SMALLEST * #sizes)], floor, 1e-300)
    self.unit = 10.0 ^ math.floor(math.log(smallest, 10))
  end
  return setmetatable(self, Scale)
end

---@return boolean
function Scale:changes_sign()
  return self.least < 0 and self.greatest > 0
end

---A value's place on the scale: itself, or its decades beyond the unit, with its sign.
---@param value number
---@return number
function Scale:place(value)
  if self.kind == "linear" or value - value ~= 0 then
    return value
  end
  local decades = math.max(math.log(math.abs(value), 10) - math.log(self.unit, 10), 0)
  return value < 0 and -decades or decades
end

---For a scale that is not linear.
---@return { place: number, label: string }[]
function Scale:ticks()
  local from, to, ticks = self:place(self.least), self:place(self.greatest), {}
  local step, first = nil, math.floor(math.log(self.unit, 10) + 0.5)
  for _, candidate in ipairs(TICK_STEPS) do
    step = step or to - from <= MOST_TICKS * candidate and candidate or nil
  end
  for place = math.ceil(from), math.floor(to) do
    local exponent, signed = first + math.abs(place), self.kind == "signed_log"
    if signed and place == 0 then
      ticks[#ticks + 1] = { place = 0, label = "0" }
    elseif exponent % step == 0 and (not signed or 2 * math.abs(place) > step) then
      local size = math.abs(exponent) <= 2 and ("%g"):format(10.0 ^ exponent) or "1e" .. exponent
      ticks[#ticks + 1] = { place = place, label = (place < 0 and "-" or "") .. size }
    end
  end
  return ticks
end

return Scale
