-- A stability chart: its curves and its stable region, in the parameters' own values.
local check = require "polydde.check"

---@class polydde.ChartCurve
---@field kind "hopf"|"fold"|"branch"|"doubling"|"torus"|"essential"
---@field points table<string, number>[] The two parameters and, on a Hopf curve, `period`.

---@class polydde.Chart
---@field axes polydde.ChartAxis[] Across and up.
---@field curves polydde.ChartCurve[] Each has the stable region on its left.
---@field regions table<string, number>[][] Polygons round it; those of its holes run clockwise.
---@field stable_share number Of the chart's area.
---@field neutral boolean Whether part of the stable region neither grows nor decays.
---@field start? { params: table, state: polydde.State } The equilibrium that was followed.
---@field warnings string[]
---@field package plane polydde.Plane
---@field package loops number[][][] The regions, in the unit square.
local Chart = {}
Chart.__index = Chart

---@param vertices table[]
---@return table[][]
local function split_loops(vertices)
  local loops = {}
  for _, vertex in ipairs(vertices) do
    loops[#loops + 1] = vertex.begins_loop and {} or nil
    table.insert(loops[#loops], vertex)
  end
  return loops
end

---@param loop table[]
---@return table[][] pieces A loop that is one curve ends with its first vertex again.
local function split_pieces(loop)
  local first, pieces = nil, {}
  for i = #loop, 1, -1 do
    first = loop[i].begins_piece and i or first
  end
  for k = 0, first and #loop - 1 or #loop do
    local vertex = loop[((first or 1) + k - 1) % #loop + 1]
    pieces[#pieces + 1] = (k == 0 or vertex.begins_piece) and {} or nil
    table.insert(pieces[#pieces], vertex)
  end
  return pieces
end

---@param plane polydde.Plane
---@param piece table[]
---@return polydde.ChartCurve
local function curve_of(plane, piece)
  local points, period = {}, plane:label "period"
  for i, vertex in ipairs(piece) do
    points[i] = plane:values(vertex[1], vertex[2])
    if vertex.kind == "hopf" and vertex.frequency > 0 then
      points[i][period] = 2 * math.pi / vertex.frequency
    end
  end
  return { kind = piece[1].kind, points = points }
end

---@param plane polydde.Plane
---@param traced table From the bindings.
---@param self table The fields `start` and `warnings`.
---@return polydde.Chart
function Chart.new(plane, traced, self)
  self.plane, self.axes, self.loops = plane, plane.axes, split_loops(traced)
  self.curves, self.regions, self.stable_share = {}, {}, 0
  self.neutral = traced.neutral > 0
  for number, loop in ipairs(self.loops) do
    self.regions[number] = {}
    for i, vertex in ipairs(loop) do
      local next_one = loop[i % #loop + 1]
      self.regions[number][i] = plane:values(vertex[1], vertex[2])
      self.stable_share = self.stable_share
        + (vertex[1] * next_one[2] - vertex[2] * next_one[1]) / 2
    end
    for _, piece in ipairs(split_pieces(loop)) do
      local is_curve = piece[2] and piece[1].kind ~= "none"
      self.curves[#self.curves + 1] = is_curve and curve_of(plane, piece) or nil
    end
  end
  return setmetatable(self, Chart)
end

---By the winding number.
---@param x number In the unit square, as is y.
---@param y number
---@return boolean
function Chart:covers(x, y)
  local winding = 0
  for _, loop in ipairs(self.loops) do
    local a = loop[#loop]
    for _, b in ipairs(loop) do
      if (a[2] <= y) ~= (b[2] <= y) and x < a[1] + (y - a[2]) / (b[2] - a[2]) * (b[1] - a[1]) then
        winding = winding + (b[2] > y and 1 or -1)
      end
      a = b
    end
  end
  return winding > 0
end

---Whether a point lies in the shaded region.
---@param values table<string, number> The two parameters.
---@return boolean
function Chart:stable(values)
  local point = self.plane:point(check.table(values, "stable"))
  for i, axis in ipairs(self.axes) do
    if not (values[axis.name] >= axis.from and values[axis.name] <= axis.to) then
      check.expected(axis.name, "a value within the chart", values[axis.name])
    end
    point[i] = math.min(math.max(point[i], 1e-12), 1 - 1e-12) -- Inside the frame, not on it.
  end
  return self:covers(point[1], point[2])
end

---@param self polydde.Chart
---@return string
local function as_json(self)
  return require("polydde.output.json").document("chart", {
    name = self.plane.model.name,
    axes = self.axes,
    curves = self.curves,
    regions = self.regions,
    stable_share = self.stable_share,
    neutral = self.neutral,
    warnings = self.warnings,
  })
end

local CSV_VERSION = 1

---@param self polydde.Chart
---@return string
local function as_csv(self)
  local csv, plane = require "polydde.output.csv", self.plane
  local across, up, period = self.axes[1].name, self.axes[2].name, plane:label "period"
  local version = plane:label "format_version"
  local lines =
    { csv.line { plane:label "curve", plane:label "kind", across, up, period, version } }
  for number, curve in ipairs(self.curves) do
    for _, point in ipairs(curve.points) do
      local cells = { number, curve.kind, point[across], point[up], point[period], CSV_VERSION }
      lines[#lines + 1] = csv.line(cells, 6)
    end
  end
  return table.concat(lines)
end

---Writes CSV or JSON, by the path's extension.
---@param path string
function Chart:write(path)
  local file = require "polydde.output.file"
  file.replace(path, (file.data_format(path) == "json" and as_json or as_csv)(self))
end

---Draws SVG, PNG or PDF, by the path's extension.
---@param path string
function Chart:plot(path)
  local figure = require "polydde.chart.figure"(self, self.plane.model.name)
  require("polydde.output.plot").figure(path, figure)
end

return Chart
