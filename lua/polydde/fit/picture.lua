-- The figure of a fit: each column beside the fitted curve, and each kernel that the fit moved.
local Instance = require "polydde.instance"

local CURVE_POINTS, KERNEL_POINTS = 1001, 400
local MOST_TARGETS, MOST_KERNELS = 12, 4
local SHOWN_MASS = 0.998

---@param from number
---@param to number
---@param count integer
---@return number[]
local function spaced(from, to, count)
  local points = { [count] = to }
  for i = 1, count - 1 do
    points[i] = from + (to - from) * (i - 1) / (count - 1)
  end
  return points
end

---A curve that starts from 0 would otherwise squeeze the data into the top of a log scale.
---@param observed number[]
---@param fitted number[]
---@return number[]
local function log_range(observed, fitted)
  local least, greatest = math.huge, 0
  for _, value in ipairs(observed) do
    least, greatest = math.min(least, value), math.max(greatest, value)
  end
  for _, value in ipairs(fitted) do
    greatest = value > greatest and value or greatest
  end
  return { least / 2, greatest * 1.5 }
end

---@param objective polydde.fit.Objective
---@param x number[]
---@return polydde.Panel[]
local function data_panels(objective, x)
  local observed, predictor, panels = objective.times, objective.predictor, {}
  local times = spaced(math.min(observed[1], predictor.start), observed[#observed], CURVE_POINTS)
  local solved, rows = pcall(predictor.predict, predictor, x, times)
  if not solved then -- `observe` may be defined only where there are data.
    times, rows = observed, predictor:predict(x, observed)
  end
  for index = 1, math.min(#objective.targets, MOST_TARGETS) do
    local target, fitted = objective.targets[index], {}
    for row, outputs in ipairs(rows) do
      fitted[row] = outputs[target.name] or 0 / 0
    end
    local data = { x = target.t, y = target.observed, label = "data", style = "points", color = 2 }
    local series = { data, { x = times, y = fitted, label = "fit", color = 1 } }
    panels[index] = { xlabel = "t", ylabel = target.column, logy = target.log, series = series }
    panels[index].yrange = target.log and log_range(target.observed, fitted) or nil
  end
  return panels
end

---The lags that hold nearly all of a kernel, found on a grid that widens geometrically.
---@param kernel polydde.Kernel
---@return number from
---@return number to
local function extent(kernel)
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
local function density(kernel)
  local from, to = extent(kernel)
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

---@param predictor polydde.fit.Predictor
---@param x number[]
---@return table<string|integer, polydde.Kernel> kernels
---@return (string|integer)[] keys
local function kernels_at(predictor, x)
  local delays, kernels = Instance.new(predictor.model, predictor:params(x)).delays, {}
  for _, key in ipairs(delays.keys) do
    kernels[key] = delays.flat[delays.first[key]].kernel
  end
  return kernels, delays.keys
end

---@param key string|integer
---@param fitted polydde.Kernel
---@param first polydde.Kernel? At the start of the fit.
---@return polydde.Panel
---@return boolean moved
local function kernel_panel(key, fitted, first)
  local lags, values = density(fitted)
  local first_lags, first_values = density(first or fitted)
  local moved = table.concat(lags, " ") .. table.concat(values, " ")
    ~= table.concat(first_lags, " ") .. table.concat(first_values, " ")
  local series = { { x = lags, y = values, label = moved and "fitted" or "fixed", color = 1 } }
  series[2] = moved
      and { x = first_lags, y = first_values, label = "start", style = "dashed", color = 3 }
    or nil
  return { xlabel = "lag", ylabel = "kernel of " .. key, series = series }, moved
end

---@param predictor polydde.fit.Predictor
---@param x number[]
---@param start number[]
---@return polydde.Panel[] # Those that moved come first.
local function kernel_panels(predictor, x, start)
  local fitted, keys = kernels_at(predictor, x)
  local first, moved, fixed = kernels_at(predictor, start), {}, {}
  for _, key in ipairs(keys) do
    if fitted[key] and #moved < MOST_KERNELS then
      local panel, has_moved = kernel_panel(key, fitted[key], first[key])
      table.insert(has_moved and moved or fixed, panel)
    end
  end
  return table.move(fixed, 1, math.min(#fixed, MOST_KERNELS - #moved), #moved + 1, moved)
end

---@param objective polydde.fit.Objective
---@param x number[] The fitted values.
---@param start number[]
---@return polydde.Figure
return function(objective, x, start)
  local panels, kernels = data_panels(objective, x), kernel_panels(objective.predictor, x, start)
  table.move(kernels, 1, #kernels, #panels + 1, panels)
  local title, count = objective.predictor.model.name, #objective.targets
  if count > MOST_TARGETS then
    title = ("%s: the first %d of %d columns"):format(title or "Fit", MOST_TARGETS, count)
  end
  return { title = title, panels = panels, columns = #panels > 8 and 3 or #panels > 2 and 2 or 1 }
end
