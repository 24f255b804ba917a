-- Delay differential equations with discrete and distributed delays.

---@class polydde
---@field version string
---@field model fun(definition: polydde.Definition): polydde.Model
---@field kernel polydde.kernel The distributions of lags.
---@field series fun(source: string|table, options?: polydde.SeriesOptions): polydde.Series
---@field fit fun(model: polydde.Model, options: polydde.FitOptions): polydde.Fit
---@field sweep fun(model: polydde.Model, options: polydde.SweepOptions): polydde.SweepRow[]
---@field shoot fun(model: polydde.Model, options: polydde.ShootOptions): polydde.Shot
---@field bifurcation fun(model: polydde.Model, options: table): polydde.Diagram
---@field chart fun(model: polydde.Model, options: table): polydde.Chart
---@field plot fun(path: string, figure: polydde.Figure) Draws SVG, PNG or PDF.
local polydde = { version = "0.2.0" }

-- Each part is loaded when it is first used, which keeps start-up short.
local modules = {
  model = "polydde.model",
  kernel = "polydde.kernel",
  series = "polydde.series",
  fit = "polydde.fit",
  sweep = "polydde.sweep",
  shoot = "polydde.shoot",
  bifurcation = "polydde.bifurcation",
  chart = "polydde.chart",
  plot = "polydde.output.plot",
}

---@param _ table
---@param name any
---@return any
local function load_part(_, name)
  if not modules[name] then
    local check = require "polydde.check"
    local names = check.names(modules)
    if require("polydde.spelling").nearest(name, names) then
      error("polydde: " .. check.unknown("field", name, names), 2)
    end
    return nil
  end
  local module = require(modules[name])
  polydde[name] = name == "plot" and module.figure or module
  return polydde[name]
end

return setmetatable(polydde, { __index = load_part })
