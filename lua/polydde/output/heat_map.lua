-- A heat map as gnuplot's data rows and plot style.
local format = require "polydde.native.format"

local IMAGE = "using 1:2:7 with image"
local BOXES = "using 1:2:3:4:5:6:7 with boxxyerror fs solid 1 noborder fc palette"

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

---An even grid is drawn as one image, which is far smaller than a box for each cell.
---@param panel polydde.Panel
---@return string rows x, y, the cell's four edges, and z.
---@return string style
return function(panel)
  local map, rows = panel.map, {}
  local even = evenly_spaced(map.x, panel.logx) and evenly_spaced(map.y, panel.logy)
  local xs, ys = cell_edges(map.x, panel.logx), cell_edges(map.y, panel.logy)
  for j, y in ipairs(map.y) do
    for i, x in ipairs(map.x) do
      local z = map.z[i][j]
      if even or z - z == 0 then
        local row = { x, y, xs[i], xs[i + 1], ys[j], ys[j + 1], z }
        rows[#rows + 1] = format.rows({ row }, 1, #row, ",", "NaN") .. "\n"
      end
    end
  end
  return table.concat(rows), even and IMAGE or BOXES
end
