-- Characteristic roots in the complex plane.

local MARGIN = 0.12
local LABELS = { "decaying", "growing", "neutral" }

---@param roots polydde.Roots
---@return polydde.Curve[] By the sign of the real part, each root with its conjugate.
local function points(roots)
  local groups, series = {}, {}
  for _, root in ipairs(roots) do
    local kind = root.re < 0 and 1 or root.re > 0 and 2 or 3
    if not groups[kind] then
      groups[kind] = { x = {}, y = {}, label = LABELS[kind], style = "points", color = kind }
      series[#series + 1] = groups[kind]
    end
    local x, y = groups[kind].x, groups[kind].y
    x[#x + 1], y[#y + 1] = root.re, root.im
    x[#x + 1], y[#y + 1] = root.re, -root.im
  end
  return series
end

---@param title string
---@param roots polydde.Roots
---@param verdict polydde.Verdict
---@return polydde.Figure
return function(title, roots, verdict)
  local left, right, top = 0, 0, 0
  for _, root in ipairs(roots) do
    left, right, top = math.min(left, root.re), math.max(right, root.re), math.max(top, root.im)
  end
  left, right = math.min(left, roots.essential or 0), math.max(right, roots.essential or 0)
  local width = math.max(right - left, 1e-3 * top)
  width = width > 0 and width or 1
  top = (top > 0 and top or width / 2) * (1 + MARGIN)
  local series = points(roots)
  series[#series + 1] = { x = { 0, 0 }, y = { -top, top }, style = "dashed", color = 8 }
  if roots.essential then
    local x = { roots.essential, roots.essential }
    series[#series + 1] = { x = x, y = { -top, top }, label = "essential spectrum", color = 5 }
  end
  local period = verdict.period and (", period %.4g"):format(verdict.period) or ""
  return {
    title = ("%s: %s%s"):format(title, verdict.kind, period),
    xlabel = "real part (growth rate)",
    ylabel = "imaginary part (angular frequency)",
    xrange = { left - MARGIN * width, right + MARGIN * width },
    yrange = { -top, top },
    series = series,
  }
end
