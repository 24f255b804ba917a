-- A series between its observations: straight lines, or a cubic that never overshoots.
-- Usage: polydde run scripts/studies/interpolation.lua [-- PICTURE]
local polydde = require "polydde"

local path = ... or "series.png"
local synthetic = { t = { 0, 1, 2, 3, 4, 6, 7, 10 }, rain = { 0, 0, 9, 10, 0 / 0, 3, 0, 1 } }

local series = { { x = synthetic.t, y = synthetic.rain, label = "data", style = "points" } }
for _, interpolation in ipairs { "linear", "cubic" } do
  local data = polydde.series(synthetic, { interpolation = interpolation })
  local curve = { x = {}, y = {}, label = interpolation }
  for i = 1, 201 do
    curve.x[i] = (i - 1) / 20
    curve.y[i] = data(curve.x[i]).rain
  end
  series[#series + 1] = curve
end

polydde.plot(path, {
  title = "Synthetic readings; the one at t = 4 is missing",
  xlabel = "t",
  ylabel = "rain",
  series = series,
})
