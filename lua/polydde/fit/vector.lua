-- Arithmetic on lists of numbers.

local vector = {}

---@param a number[]
---@param b number[]
---@return number
function vector.dot(a, b)
  local sum = 0.0
  for i = 1, #a do
    sum = sum + a[i] * b[i]
  end
  return sum
end

---@param a number[]
---@return number
function vector.norm(a)
  return math.sqrt(vector.dot(a, a))
end

---@param a number[]
---@param factor number
---@return number[]
function vector.scaled(a, factor)
  local result = {}
  for i = 1, #a do
    result[i] = factor * a[i]
  end
  return result
end

---@param a number[]
---@param factor number
---@param b number[]
---@return number[] # a + factor b
function vector.add(a, factor, b)
  local result = {}
  for i = 1, #a do
    result[i] = a[i] + factor * b[i]
  end
  return result
end

---@param origin number[]
---@param axes number[][]
---@param parts number[]
---@return number[] # The origin, and that much of each axis.
function vector.combined(origin, axes, parts)
  local result = {}
  for j = 1, #origin do
    local sum = origin[j]
    for k = 1, #axes do
      sum = sum + parts[k] * axes[k][j]
    end
    result[j] = sum
  end
  return result
end

---@param a number[]
---@param position integer
---@param value number
---@return number[] # A copy, with one entry changed.
function vector.with(a, position, value)
  local copy = table.move(a, 1, #a, 1, {})
  copy[position] = value
  return copy
end

---@param a number[]
---@return number mean
---@return number variance Of a sample.
function vector.moments(a)
  local count, sum, squares = #a, 0.0, 0.0
  for i = 1, count do
    sum = sum + a[i]
  end
  local mean = sum / count
  for i = 1, count do
    squares = squares + (a[i] - mean) ^ 2
  end
  return mean, squares / (count - 1)
end

---@param sorted number[] Ascending.
---@param probability number
---@return number # Linear between the order statistics.
function vector.quantile(sorted, probability)
  local place, part = math.modf(1 + probability * (#sorted - 1))
  local below = sorted[place]
  return part > 0 and below + part * (sorted[place + 1] - below) or below
end

---@param from number
---@param to number
---@param count integer
---@return number[]
function vector.spaced(from, to, count)
  local points = {}
  for i = 1, count - 1 do
    points[i] = from + (to - from) * (i - 1) / (count - 1)
  end
  points[count] = to
  return points
end

return vector
