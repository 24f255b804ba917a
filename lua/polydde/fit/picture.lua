-- The figure of a fit: the data of each group beside the fitted curve or its band, and the kernels.
local bands = require "polydde.fit.bands"
local check = require "polydde.check"
local kernels = require "polydde.fit.kernels"
local private = require "polydde.fit.private"
local vector = require "polydde.fit.vector"

---@class polydde.fit.Picture
---@field state polydde.fit.State
---@field sample? polydde.fit.Sample With it, bands are drawn.
---@field options polydde.PredictOptions
---@field level number
---@field groups polydde.fit.Group[]
local Picture = {}
Picture.__index = Picture

local CURVE_POINTS, BAND_POINTS, BAND_DRAWS = 1001, 151, 1000
local MOST_DATA_PANELS, MOST_KERNELS, MOST_GROUP_KERNELS = 20, 4, 10
local FIT, DATA, START, CENSORED, HELD_OUT = 1, 2, 3, 4, 3 -- Places in the palette.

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

---@param group polydde.fit.Group
---@param name string
---@return polydde.Curve[]
---@return number[] values
local function data_curves(group, name)
  local exact = { x = {}, y = {}, label = "data", style = "points", color = DATA }
  local limits =
    { x = {}, y = {}, label = "censored, at its limit", style = "points", color = CENSORED }
  local curves, values = {}, {}
  for _, o in ipairs(group.observations) do
    local curve = o.side and limits or exact
    if o.target.name == name then
      curve.x[#curve.x + 1], curve.y[#curve.y + 1], values[#values + 1] = o.t, o.value, o.value
    end
  end
  curves[1] = exact.x[1] and exact
  curves[#curves + 1] = limits.x[1] and limits
  return curves, values
end

---@param group polydde.fit.Group
---@param target polydde.fit.Target
---@param times number[] Those that are drawn.
---@return polydde.Curve? # The data that `from` and `to` kept from the fit.
function Picture:held_out(group, target, times)
  local records = self.state.records
  local curve = { x = {}, y = {}, label = "data, not fitted", style = "points", color = HELD_OUT }
  for _, row in ipairs(group.held_out) do
    local t, value = records.t[row], records:cell(target.column, row)
    local is_shown = value and t >= times[1] and t <= times[#times]
    if
      is_shown
      and (not target.rows or target.rows[row])
      and (value > 0 or not target.family.log)
    then
      curve.x[#curve.x + 1], curve.y[#curve.y + 1] = t, value
    end
  end
  return curve.x[1] and curve
end

---@param group polydde.fit.Group
---@param count integer
---@return number[] # From the start to the last observation or the last forecast.
function Picture:times(group, count)
  local predictor, at = self.state.objective.predictor, self.options.at
  local last =
    math.max(group.times[#group.times], type(at) == "number" and predictor.finish or -math.huge)
  for _, time in ipairs(type(at) == "table" and at or {}) do
    last = math.max(last, self.state.records:time(time, "at"))
  end
  return vector.spaced(math.min(group.times[1], predictor.start), last, count)
end

---@param group polydde.fit.Group
---@param names string[]
---@param times number[]
---@return polydde.Curve[][] # By name.
function Picture:fitted_curves(group, names, times)
  local predictor, curves = self.state.objective.predictor, {}
  local columns = predictor:predict(group, self.state.search.point.x, times, predictor.rtol, names)
  for c, name in ipairs(names) do
    curves[c] = { { x = times, y = columns[name], label = "fit", color = FIT } }
  end
  return curves
end

---@param group polydde.fit.Group
---@param names string[]
---@param times number[]
---@return polydde.Curve[][] # By name: the band with noise, the band without, and the median.
function Picture:band_curves(group, names, times)
  local options, curves = { draws = BAND_DRAWS }, {}
  for field, value in pairs(self.options) do
    options[field] = value
  end
  options.at, options.columns, options.group = times, names, group.name
  for _, noise in ipairs(self.options.noise and { true, false } or { false }) do
    options.noise = noise
    local parts =
      private.of(require "polydde.fit.forecast"(self.sample, options), "forecast", "plot")
    for c, band in ipairs(parts.groups[1].bands) do
      local label = ("%g%%%s"):format(100 * self.level, noise and " with noise" or " band")
      curves[c] = curves[c] or {}
      table.insert(curves[c], {
        x = times,
        y = band.lower,
        upper = band.upper,
        style = "band",
        label = label,
        color = noise and 6 or FIT,
      })
      curves[c][#curves[c] + 1] = not noise
          and { x = times, y = band.median, label = "median", color = FIT }
        or nil
    end
  end
  return curves
end

---@param group polydde.fit.Group
---@param names string[]
---@param panels polydde.Panel[] Is added to.
function Picture:add_data_panels(group, names, panels)
  local objective, targets = self.state.objective, {}
  local draw, times =
    self.sample and self.band_curves or self.fitted_curves,
    self:times(group, self.sample and BAND_POINTS or CURVE_POINTS)
  local drawn, curves = pcall(draw, self, group, names, times)
  if not drawn then -- `observe` may be defined only where there are data.
    curves = objective.predictor.observe and draw(self, group, names, group.times)
      or error(curves, 0)
  end
  for _, target in ipairs(objective.targets) do
    targets[target.name] = target
  end
  local date_of = self.state.records.axis.date_of
  for c, name in ipairs(names) do
    local target, series, points, observed = targets[name], curves[c], data_curves(group, name)
    local held_out = target and self:held_out(group, target, times)
    if held_out then
      points[#points + 1] = held_out
      table.move(held_out.y, 1, #held_out.y, #observed + 1, observed)
    end
    local is_log = target and target.family.log and observed[1] ~= nil or nil
    panels[#panels + 1] = {
      title = group.name and group.header .. " " .. group.name,
      xlabel = date_of and "days from " .. date_of(0) or "t",
      ylabel = target and not target.rows and target.column or name,
      logy = is_log,
      yrange = is_log and log_range(observed, series[1].upper or series[1].y),
      series = table.move(points, 1, #points, #series + 1, series),
    }
  end
end

---@class polydde.fit.ShownKernel One density, and the delays that share it.
---@field keys (string|integer)[]
---@field curves polydde.Curve[] The first group's, and those of the groups that differ from it.
---@field start? polydde.Curve If the fit moved it.

---@return polydde.fit.ShownKernel[] # Those that moved come first; beside bands, only those.
function Picture:distinct_kernels()
  local state, fitted, keys = self.state, {}, nil
  local predictor, by_signature, moved, fixed = state.objective.predictor, {}, {}, {}
  for i = math.min(#self.groups, MOST_GROUP_KERNELS), 1, -1 do
    fitted[i], keys = kernels.at(predictor, self.groups[i], state.search.point.x)
  end
  local other_point = self.sample and {} or state.start
  for j, draws in ipairs(self.sample and self.sample.draws or {}) do
    other_point[j] = draws[#draws]
  end
  local began, first = pcall(kernels.at, predictor, self.groups[1], other_point)
  for _, key in ipairs(keys) do
    local shown = by_signature[fitted[1][key]]
    if not shown and #moved < MOST_KERNELS then
      local curve, signature = kernels.curve(fitted[1][key])
      shown = by_signature[signature] or { keys = {}, curves = { curve } }
      if not by_signature[signature] then
        local start, start_signature = kernels.curve(began and first[key] or fitted[1][key])
        shown.start, curve.label =
          start_signature ~= signature and start or nil, self.groups[1].name
        for i = 2, #fitted do
          local other, other_signature = kernels.curve(fitted[i][key] or fitted[1][key])
          other.label, shown.curves[#shown.curves + 1] =
            self.groups[i].name, other_signature ~= signature and other or nil
        end
        table.insert(shown.start and moved or fixed, shown)
      end
      by_signature[signature], by_signature[fitted[1][key]] = shown, shown
    end
    if shown then
      table.insert(shown.keys, key)
    end
  end
  local room = self.sample and 0 or MOST_KERNELS - #moved
  return table.move(fixed, 1, math.min(#fixed, room), #moved + 1, moved)
end

---@param shown polydde.fit.ShownKernel
---@return polydde.Panel
function Picture:kernel_panel(shown)
  local series, start = shown.curves, shown.start
  if not series[2] and self.sample and start then
    local band =
      kernels.band(self.sample, shown.keys[1], { level = self.level, group = self.groups[1].name })
    local label = ("%g%% band"):format(100 * self.level)
    series = {
      {
        x = band.lag,
        y = band.lower,
        upper = band.upper,
        style = "band",
        label = label,
        color = FIT,
      },
      { x = band.lag, y = band.median, label = "median", color = FIT },
    }
  elseif not series[2] then
    series[1].label, series[1].color = start and "fitted" or "fixed", FIT
    series[2] = start
      and { x = start.x, y = start.y, label = "start", style = "dashed", color = START }
  end
  return { xlabel = "lag", ylabel = "kernel of " .. check.join(shown.keys), series = series }
end

---@param state polydde.fit.State
---@param sample? polydde.fit.Sample
---@param options? polydde.PredictOptions
---@return polydde.Figure
return function(state, sample, options)
  options = check.table(options or {}, "plot")
  local predictor, panels = state.objective.predictor, {}
  local self = setmetatable({
    state = state,
    sample = sample,
    options = options,
    level = require "polydde.fit.level"(options.level),
    groups = bands.groups(state.objective.groups, options.group),
  }, Picture)
  local names = options.columns ~= nil and check.list(options.columns, "columns")
    or predictor.fitted
  for _, group in ipairs(self.groups) do
    local room = math.min(#names, MOST_DATA_PANELS - #panels)
    if room > 0 then
      self:add_data_panels(group, table.move(names, 1, room, 1, {}), panels)
    end
  end
  local title, count = predictor.model.name, #names * #self.groups
  if count > #panels then
    title = ("%s: the first %d of %d curves"):format(title or "Fit", #panels, count)
  end
  if sample and not sample.mixed then
    title = (title and title .. ": " or "") .. "the chains have NOT MIXED; do not trust the bands"
  end
  for _, shown in ipairs(self:distinct_kernels()) do
    panels[#panels + 1] = self:kernel_panel(shown)
  end
  return {
    title = title,
    panels = panels,
    columns = #panels > 9 and 4 or #panels > 4 and 3 or #panels > 2 and 2 or 1,
  }
end
