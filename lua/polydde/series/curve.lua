-- One column as a function of time: linear or monotone cubic between its observations.

local curve = {}

---@class polydde.series.Curve
---@field t number[] Strictly ascending.
---@field y number[]
---@field slope number[]? At each time, for the cubic.
---@field piece integer The interval last used.

---The three-point slope at an end, limited so that the piece stays monotone.
---@param near_width number
---@param far_width number
---@param near number The secant of the end piece.
---@param far number The secant of its neighbour.
---@return number
local function end_slope(near_width, far_width, near, far)
  local slope = ((2 * near_width + far_width) * near - near_width * far) / (near_width + far_width)
  if near == 0 or (slope > 0) ~= (near > 0) then
    return 0
  end
  return math.abs(slope) > 3 * math.abs(near) and 3 * near or slope
end

---Fritsch and Butland's slopes (1984): a weighted harmonic mean of the secants, 0 at an extremum.
---@param t number[] At least three.
---@param y number[]
---@return number[]
local function monotone_slopes(t, y)
  local count, width, secant, slope = #t, {}, {}, { 0 }
  for i = 1, count - 1 do
    width[i] = t[i + 1] - t[i]
    secant[i] = (y[i + 1] - y[i]) / width[i]
  end
  for i = 2, count - 1 do
    local before, after = secant[i - 1], secant[i]
    local left, right = 2 * width[i] + width[i - 1], width[i] + 2 * width[i - 1]
    local monotone = (before > 0 and after > 0) or (before < 0 and after < 0)
    slope[i] = monotone and (left + right) / (left / before + right / after) or 0
  end
  slope[1] = end_slope(width[1], width[2], secant[1], secant[2])
  slope[count] = end_slope(width[count - 1], width[count - 2], secant[count - 1], secant[count - 2])
  return slope
end

---@param times number[] Ascending.
---@param values number[] NaN where missing.
---@param cubic boolean
---@return polydde.series.Curve? # Nothing if one time has two values.
---@return number? time That time.
function curve.new(times, values, cubic)
  local t, y, count = {}, {}, 0
  for row, time in ipairs(times) do
    local value = values[row]
    if value == value and time ~= t[count] then
      count = count + 1
      t[count], y[count] = time, value
    elseif value == value and value ~= y[count] then
      return nil, time
    end
  end
  return { t = t, y = y, slope = cubic and count > 2 and monotone_slopes(t, y) or nil, piece = 1 }
end

---@param t number[]
---@param time number Strictly between the ends.
---@return integer i With t[i] <= time < t[i + 1].
local function bisect(t, time)
  local low, high = 1, #t
  while high - low > 1 do
    local middle = (low + high) // 2
    if t[middle] <= time then
      low = middle
    else
      high = middle
    end
  end
  return low
end

---@param self polydde.series.Curve
---@param time number
---@param hold boolean Whether the end values hold outside the observations.
---@return number? # Nothing outside the observations.
local function beyond_ends(self, time, hold)
  local first, last = self.t[1], self.t[#self.t]
  -- A time such as t - lag may miss an end by rounding alone.
  local slack = hold and math.huge or 2 ^ -48 * math.max(math.abs(first), math.abs(last))
  if time <= first and first - time <= slack then
    return self.y[1]
  elseif time >= last and time - last <= slack then
    return self.y[#self.y]
  end
end

---@param self polydde.series.Curve
---@param time number
---@param hold boolean
---@return number? # Nothing outside the observations.
function curve.value(self, time, hold)
  local t, y, i = self.t, self.y, self.piece
  if not (t[2] and time > t[1] and time < t[#t]) then
    return t[1] and beyond_ends(self, time, hold)
  end
  if time < t[i] or time >= t[i + 1] then
    i = bisect(t, time)
    self.piece = i
  end
  local width, rise, slope = t[i + 1] - t[i], y[i + 1] - y[i], self.slope
  local s = (time - t[i]) / width
  if not slope then
    return y[i] + s * rise
  end
  local bend = (1 - s) * (width * slope[i] - rise) - s * (width * slope[i + 1] - rise)
  return y[i] + s * (rise + (1 - s) * bend)
end

return curve
