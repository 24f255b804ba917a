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

---@param a number[]
---@param b number[]
---@return number
function vector.distance(a, b)
  return vector.norm(vector.add(a, -1, b))
end

return vector
