-- The default measures as a bifurcation diagram (one parameter) or as maps (two).
local check = require "polydde.check"

---@class polydde.SweepPicture
---@field package model polydde.Model
---@field package axes polydde.Axis[]
---@field package states string[] Those that are drawn.
---@field package columns table<string, number[]> Measures by index; NaN where there is none.
local Picture = {}
Picture.__index = Picture

local MOST_STATES = 4
local MOST_POINTS = 1000000
local MOST_MARKED = 60

---@param model polydde.Model
---@param grid polydde.Grid Of one or two axes.
---@return polydde.SweepPicture
function Picture.new(model, grid)
  if grid.count > MOST_POINTS then
    check.fail("--plot: %d points are past the limit of %d", grid.count, MOST_POINTS)
  end
  local states, columns = table.move(model.states, 1, MOST_STATES, 1, {}), {}
  for _, state in ipairs(states) do
    local least, greatest, final = {}, {}, {}
    for index = 1, grid.count do
      least[index], greatest[index], final[index] = 0 / 0, 0 / 0, 0 / 0
    end
    columns[state .. "_min"], columns[state .. "_max"] = least, greatest
    columns[state .. "_final"] = final
  end
  local picture = { model = model, axes = grid.axes, states = states, columns = columns }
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

---The two curves lie on each other where the state settles, and part where it oscillates.
---@param state string
---@return polydde.Panel
function Picture:diagram(state)
  local axis = self.axes[1]
  local x, positions = ascending(axis)
  local least, greatest = {}, {}
  for i, index in ipairs(positions) do
    least[i], greatest[i] =
      self.columns[state .. "_min"][index], self.columns[state .. "_max"][index]
  end
  local style = #x <= MOST_MARKED and "linepoints" or nil
  return {
    xlabel = axis.name,
    ylabel = state,
    logx = axis.log,
    series = {
      { x = x, y = greatest, label = "greatest", style = style, color = 2 },
      { x = x, y = least, label = "least", style = style, color = 1 },
    },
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
  panel.logx, panel.logy, panel.map = across.log, up.log, { x = x, y = y, z = z }
  return panel
end

---@param path string
function Picture:draw(path)
  local panels, columns = {}, self.columns
  for _, state in ipairs(self.states) do
    if #self.axes == 1 then
      panels[#panels + 1] = self:diagram(state)
    else
      panels[#panels + 1] = self:map(state .. ": final value", function(index)
        return columns[state .. "_final"][index]
      end)
      panels[#panels + 1] = self:map(state .. ": greatest minus least", function(index)
        return columns[state .. "_max"][index] - columns[state .. "_min"][index]
      end)
    end
  end
  local figure = { title = self.model.name, panels = panels, columns = #self.axes }
  require("polydde.output.plot").figure(path, figure)
end

return Picture
