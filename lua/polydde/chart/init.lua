-- polydde.chart: where, in a plane of two parameters, an equilibrium is stable.
local Chart = require "polydde.chart.result"
local Instance = require "polydde.instance"
local Plane = require "polydde.chart.plane"
local analyser = require "polydde.chart.analyser"
local check = require "polydde.check"
local native = require "polydde.native.chart"
local options = require "polydde.options"

---@class polydde.ChartOptions: polydde.SolveOptions
---@field vary table<string, { [1]: number, [2]: number, log: boolean? }> Two ranges, by parameter.
---@field axes? string[] Their names, across and up; by default in alphabetical order.
---@field guess? polydde.State For the equilibrium at the model's own parameters.
---@field state? polydde.State The same; with `period`, the constant solution.
---@field period? number|fun(p: table): number Of the coefficients.
---@field resolution? integer Cells along a side, where the boundary is. 128, or more if needed.
---@field progress? fun(points: integer, fraction: number): boolean? Returns false to cancel.

local FIELDS = { "vary", "axes", "guess", "state", "period", "resolution" }
local LEAST_CELLS, USUAL_CELLS, MOST_USUAL_CELLS, MOST_CELLS = 32, 128, 512, 1024

---@param resolution any
---@return integer cells
---@return integer most_cells
local function read_resolution(resolution)
  if resolution == nil then
    return USUAL_CELLS, MOST_USUAL_CELLS
  end
  local cells, least = LEAST_CELLS, check.integer(resolution, "resolution", 1, MOST_CELLS)
  while cells < least do
    cells = 2 * cells
  end
  return cells, cells
end

---@param share number
---@return string
local function percent(share)
  return share < 0.01 and "under 1%" or ("%.0f%%"):format(100 * share)
end

---@param plane polydde.Plane
---@param traced table From the bindings.
---@return string
local function unresolved_part(plane, traced)
  local from = plane:values(traced.unresolved_x[1], traced.unresolved_y[1])
  local to, parts = plane:values(traced.unresolved_x[2], traced.unresolved_y[2]), {}
  for i, axis in ipairs(plane.axes) do
    parts[i] = ("%s = %.4g to %.4g"):format(axis.name, from[axis.name], to[axis.name])
  end
  return table.concat(parts, ", ")
end

---@param plane polydde.Plane
---@param traced table From the bindings.
---@param cause? string Why a point could not be analysed.
---@return string[]
local function warnings_of(plane, traced, cause)
  local warnings = {}
  ---@param applies boolean
  ---@param format string
  ---@param ... any
  local function warn(applies, format, ...)
    warnings[#warnings + 1] = applies and format:format(...) or nil
  end
  local ended = "the equilibrium does not continue into %s of the chart, which is left unshaded;"
    .. " another one may be stable there"
  warn(traced.ended > 0, ended, percent(traced.ended))
  local undefined = "%s of the chart could not be analysed, and is left unshaded: %s"
  warn(cause ~= nil, undefined, percent(traced.undefined), cause)
  local jumps = "stability changes abruptly somewhere, with no root on the imaginary axis; the"
    .. " shading ends there without a curve"
  warn(traced.has_jumps, jumps)
  local unresolved = "the boundary has details finer than 1/%.0f of the ranges, at least for %s."
    .. " Curves may be missing, and the shading wrong; narrow the ranges"
  warn(not traced.resolved, unresolved, traced.cells, unresolved_part(plane, traced))
  local none = "no stable region was found, but one finer than 1/%.0f of the ranges can be missed"
  warn(not traced[1] and traced.resolved, none, traced.cells)
  return warnings
end

---@param progress? fun(points: integer, fraction: number): boolean?
---@return fun(fraction: number)?
local function progress_hook(progress)
  local points = 0
  return progress
    and function(fraction)
      points = points + 1
      if progress(points, fraction) == false then
        check.fail "chart: cancelled by `progress`"
      end
    end
end

---@param model polydde.Model
---@param given polydde.ChartOptions
---@return polydde.Chart
return function(model, given)
  Instance.check_model(model, "chart")
  local own, solve_options = options.split(given, "chart", FIELDS)
  if own.state ~= nil and own.guess ~= nil then
    check.fail "chart: expected one of `state` and `guess`, got both"
  end
  local progress = progress_hook(solve_options.progress)
  solve_options.progress = nil
  local plane = Plane.new(model, own, solve_options)
  local cells, most_cells = read_resolution(own.resolution)
  local points = analyser(plane, own)
  local traced =
    native.trace(points.analyse, progress, points.start, points.state, cells, most_cells)
  return Chart.new(plane, traced, {
    start = points.equilibrium
      and { params = plane:values(table.unpack(points.start)), state = points.equilibrium },
    warnings = warnings_of(plane, traced, points.cause),
  })
end
