-- A heat map as gnuplot's data rows, plot style and settings.
local Scale = require "polydde.output.scale"
local format = require "polydde.native.format"

local IMAGE = "using 1:2:7 with image"
local BOXES = "using 1:2:3:4:5:6:7 with boxxyerror fs solid 1 noborder fc palette"
local ZERO_LINES = '"" index 1 using 1:2:3:4 with vectors nohead lw 1 lc rgb "#444444"'
local SEQUENTIAL =
  'set palette defined (0 "#440154", 1 "#3B528B", 2 "#21918C", 3 "#5EC962", 4 "#FDE725")'
local DIVERGING = 'set palette defined (0 "#2166AC", %.9f "#92C5DE", %.9f "#F7F7F7", '
  .. '%.9f "#F4A582", 1 "#B2182B")'

---Each cell reaches halfway to its neighbours.
---@param centres number[]
---@param log? boolean
---@return number[] edges One more than there are centres.
local function cell_edges(centres, log)
  local at = {}
  for i, centre in ipairs(centres) do
    at[i] = log and math.log(centre) or centre
  end
  local count, edges = #at, {}
  at[0] = count > 1 and 2 * at[1] - at[2] or (at[1] or 0) - 1
  at[count + 1] = 2 * at[count] - (at[count - 1] or 0)
  for i = 1, count + 1 do
    local edge = (at[i - 1] + at[i]) / 2
    edges[i] = log and math.exp(edge) or edge
  end
  return edges
end

---@param centres number[]
---@param log? boolean
---@return boolean
local function evenly_spaced(centres, log)
  local count = #centres
  local step = count > 1 and (centres[count] - centres[1]) / (count - 1) or 0
  for i, centre in ipairs(centres) do
    if math.abs(centre - centres[1] - (i - 1) * step) > 1e-3 * step then
      return false
    end
  end
  return step > 0 and not log
end

---Blue below 0 and red above, each side stretched to its own extreme.
---@param scale polydde.Scale
---@return string
local function colour_commands(scale)
  local from, to, ticks = scale:place(scale.least), scale:place(scale.greatest), {}
  local diverges = from < 0 and to > 0
  for i, tick in ipairs(scale.kind ~= "linear" and scale:ticks() or {}) do
    ticks[i] = ('"%s" %s'):format(tick.label, format.number(tick.place))
  end
  local zero = diverges and from / (from - to)
  return table.concat({
    diverges and DIVERGING:format(zero / 2, zero, (1 + zero) / 2) or SEQUENTIAL,
    (diverges or ticks[1]) and ("set cbrange [%.17g:%.17g]"):format(from, to)
      or "set cbrange [*:*]",
    ticks[1] and "set cbtics (" .. table.concat(ticks, ", ") .. ")" or "set cbtics autofreq",
    'set format cb "%g"', -- Shorter than powers of ten, for which gnuplot leaves no room.
    "",
  }, "\n")
end

---Lines along the edges between cells of opposite sign.
---@param places number[][]
---@param xs number[]
---@param ys number[]
---@return string[] rows Of x, y, dx and dy.
local function zero_lines(places, xs, ys)
  local rows = {}
  for i, column in ipairs(places) do
    for j, place in ipairs(column) do
      if places[i + 1] and place * places[i + 1][j] < 0 then
        rows[#rows + 1] = format.rows({ { xs[i + 1], ys[j], 0, ys[j + 1] - ys[j] } }, 1, 4, ",", "")
      end
      if column[j + 1] and place * column[j + 1] < 0 then
        rows[#rows + 1] = format.rows({ { xs[i], ys[j + 1], xs[i + 1] - xs[i], 0 } }, 1, 4, ",", "")
      end
    end
  end
  return rows
end

---An even grid is drawn as one image, which is far smaller than a box for each cell.
---@param panel polydde.Panel
---@return string rows x, y, the cell's four edges, and z; then a second block, of any zero lines.
---@return string style
---@return string settings
return function(panel)
  local map, rows, places = panel.map, {}, {}
  local scale = Scale.new(map.scale == "auto" and map.z or {})
  local even = evenly_spaced(map.x, panel.logx) and evenly_spaced(map.y, panel.logy)
  local xs, ys = cell_edges(map.x, panel.logx), cell_edges(map.y, panel.logy)
  for j, y in ipairs(map.y) do
    for i, x in ipairs(map.x) do
      local z = scale:place(map.z[i][j])
      places[i] = places[i] or {}
      places[i][j] = z
      if even or z - z == 0 then
        local row = { x, y, xs[i], xs[i + 1], ys[j], ys[j + 1], z }
        rows[#rows + 1] = format.rows({ row }, 1, #row, ",", "NaN") .. "\n"
      end
    end
  end
  local style, zeros = even and IMAGE or BOXES, scale:changes_sign() and zero_lines(places, xs, ys)
  if zeros and zeros[1] then
    rows[#rows + 1] = "\n\n" .. table.concat(zeros, "\n") .. "\n"
    style = "index 0 " .. style .. " notitle, " .. ZERO_LINES
  end
  return table.concat(rows), style, colour_commands(scale)
end
