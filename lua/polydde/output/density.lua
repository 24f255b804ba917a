-- A kernel's density as a curve to draw.

local density = {}

local KERNEL_POINTS = 400
local SHOWN_MASS = 0.998

---The lags that hold nearly all of a kernel, found on a grid that widens geometrically.
---@param kernel polydde.Kernel
---@return number from
---@return number to
function density.extent(kernel)
  local from, to = kernel:support()
  local known, mean = pcall(kernel.mean, kernel)
  local reach = known and mean > from and mean < math.huge and mean - from or math.max(from, 1)
  local masses, total, lags = {}, 0, {}
  for i = 1, to - from > 4 * reach and 2000 or 0 do
    lags[i] = math.min(from + 0.1 * reach * (1.003 ^ i - 1), to)
    local before = lags[i - 1] or from
    total = total + (lags[i] - before) * math.abs(kernel:pdf((lags[i] + before) / 2))
    masses[i] = total
  end
  for i, mass in ipairs(masses) do
    if mass >= SHOWN_MASS * total then
      return from, lags[i]
    end
  end
  return from, to
end

---@param kernel polydde.Kernel
---@return number[] lags Fine within the kernel, and reaching a little past its ends.
---@return number[] densities
function density.curve(kernel)
  local from, to = density.extent(kernel)
  local width, lags, values = to - from, {}, {}
  for i = 1, KERNEL_POINTS do
    lags[i] = from + width * (i - 0.5) / KERNEL_POINTS
    values[i] = kernel:pdf(lags[i])
  end
  table.insert(lags, 1, from)
  table.insert(values, 1, 0)
  if to == select(2, kernel:support()) then
    lags[#lags + 1], values[#values + 1] = to, 0
  end
  return lags, values
end

return density
