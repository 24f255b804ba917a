-- The default measures as curves (one parameter) or as maps (two).
local Scale = require "polydde.output.scale"
local check = require "polydde.check"
local measure = require "polydde.sweep.measure"

---@class polydde.SweepPicture
---@field package model polydde.Model
---@field package axes polydde.Axis[]
---@field package states string[] The outputs and states that are drawn.
---@field package others string[] The period, and any exponent.
---@field package columns table<string, number[]> Measures by index; NaN where there is none.
local Picture = {}
Picture.__index = Picture

local MOST_STATES = 4
local MOST_POINTS = 1000000
local MOST_MARKED = 60
local GREY = 10
local FEW = 0.01 -- A period that so small a share of the points have gets no panel.

---@param study polydde.Study Its grid has one or two axes.
---@return polydde.SweepPicture
function Picture.new(study)
  local model, grid = study.model, study.grid
  if grid.count > MOST_POINTS then
    check.fail("--plot: %d points are past the limit of %d", grid.count, MOST_POINTS)
  end
  local outputs, states, columns = model.checked.outputs, {}, {}
  table.move(outputs and outputs.names or {}, 1, MOST_STATES // 2, 1, states)
  table.move(model.states, 1, MOST_STATES - #states, #states + 1, states)
  local others = { measure.name_beside(grid, "period"), study.added and study.added[1] }
  local names = { table.unpack(others) }
  for _, state in ipairs(states) do
    table.move({ state .. "_min", state .. "_max", state .. "_final" }, 1, 3, #names + 1, names)
  end
  for _, name in ipairs(names) do
    columns[name] = {}
    for index = 1, grid.count do
      columns[name][index] = 0 / 0
    end
  end
  local picture =
    { model = model, axes = grid.axes, states = states, others = others, columns = columns }
  return setmetatable(picture, Picture)
end

---@param row polydde.SweepRow
function Picture:add(row)
  for name, column in pairs(self.columns) do
    column[row.index] = row[name] or 0 / 0
  end
end

---@param axis polydde.Axis
---@return number[] values Ascending.
---@return integer[] positions Of those values on the axis.
local function ascending(axis)
  local positions, values = {}, {}
  for position = 1, axis.count do
    positions[position] = position
  end
  table.sort(positions, function(a, b)
    return axis.value(a) < axis.value(b)
  end)
  for i, position in ipairs(positions) do
    values[i] = axis.value(position)
  end
  return values, positions
end

---The scale is logarithmic if a linear one would be blank.
---@param label string
---@param curves { column: string, label: string?, color: integer }[]
---@return polydde.Panel
function Picture:curves(label, curves)
  local axis, series, lists = self.axes[1], {}, {}
  local x, positions = ascending(axis)
  for k, curve in ipairs(curves) do
    lists[k] = self.columns[curve.column]
  end
  local scale = Scale.new(lists)
  local signed, style = scale.kind == "signed_log", #x <= MOST_MARKED and "linepoints" or nil
  for k, curve in ipairs(curves) do
    series[k] = { x = x, y = {}, label = curve.label, style = style, color = curve.color }
    for i, index in ipairs(positions) do
      series[k].y[i] = signed and scale:place(lists[k][index]) or lists[k][index]
    end
  end
  if scale:changes_sign() then
    series[#series + 1] = { x = { x[1], x[#x] }, y = { 0, 0 }, style = "dashed", color = GREY }
  end
  return {
    xlabel = axis.name,
    ylabel = label,
    yticks = signed and scale:ticks() or nil,
    xrange = x[1] < x[#x] and { x[1], x[#x] } or nil,
    logx = axis.log,
    logy = scale.kind == "log",
    series = series,
  }
end

---@param title string
---@param value fun(index: integer): number
---@return polydde.Panel
function Picture:map(title, value)
  local across, up = self.axes[1], self.axes[2]
  local x, x_positions = ascending(across)
  local y, y_positions = ascending(up)
  local z = {}
  for i, x_position in ipairs(x_positions) do
    z[i] = {}
    for j, y_position in ipairs(y_positions) do
      z[i][j] = value((x_position - 1) * up.count + y_position)
    end
  end
  local panel = { title = title, xlabel = across.name, ylabel = up.name }
  panel.logx, panel.logy, panel.map = across.log, up.log, { x = x, y = y, z = z, scale = "auto" }
  return panel
end

---@param name string
---@return boolean
function Picture:has_values(name)
  local count = 0
  for _, value in ipairs(self.columns[name]) do
    count = count + (value == value and 1 or 0)
  end
  return count > FEW * #self.columns[name]
end

---@param path string
function Picture:draw(path)
  local panels, columns = {}, self.columns
  for _, state in ipairs(self.states) do
    if #self.axes == 1 then
      panels[#panels + 1] = self:curves(state, {
        { column = state .. "_max", label = "greatest", color = 2 },
        { column = state .. "_min", label = "least", color = 1 },
      })
    else
      panels[#panels + 1] = self:map(state .. ": final value", function(index)
        return columns[state .. "_final"][index]
      end)
      panels[#panels + 1] = self:map(state .. ": greatest minus least", function(index)
        return columns[state .. "_max"][index] - columns[state .. "_min"][index]
      end)
    end
  end
  for _, name in ipairs(self.others) do
    if self:has_values(name) then
      panels[#panels + 1] = #self.axes == 1
          and self:curves(name, { { column = name, label = name, color = 3 } })
        or self:map(name, function(index)
          return columns[name][index]
        end)
    end
  end
  local figure = { title = self.model.name, panels = panels, columns = #self.axes }
  require("polydde.output.plot").figure(path, figure)
end

return Picture
