-- A solution as a file or a picture.
local check = require "polydde.check"
local file = require "polydde.output.file"
local times = require "polydde.solve.times"

local output = {}

local PLOT_FIELDS = { "states", "points", "title", "xlabel", "ylabel", "logx", "logy", "x" }
local PLOT_POINTS = 4001
local MOST_PANELS = 6
local SCALES_APART = 100
local SCALARS = { number = true, string = true, boolean = true }

---@alias polydde.Columns table<string, number[]> `t`, and each state and output by name.

---@class polydde.PlotOptions
---@field states? string[] The states and outputs to draw; all of them.
---@field x? string One of them for the horizontal axis, which makes a phase portrait; the time.
---@field points? integer|number[] The times to draw, or how many.
---@field title? string The model's name.
---@field xlabel? string
---@field ylabel? string
---@field logx? boolean
---@field logy? boolean

---@param solution polydde.Solution
---@param count integer
---@return polydde.Columns
local function kept_or_sampled(solution, count)
  return solution:sample(not solution.at and count or nil)
end

---@param solution polydde.Solution
---@return table
local function json_members(solution)
  local stats = {}
  for _, name in ipairs { "steps", "rejected", "evaluations", "integrator", "compiled" } do
    stats[name] = solution.stats[name]
  end
  local params = {}
  for name, value in pairs(solution.params) do
    if type(name) == "string" and SCALARS[type(value)] then
      params[name] = value
    end
  end
  local outputs = solution.model.checked.outputs
  return {
    name = solution.model.name,
    params = next(params) and params,
    tspan = solution.tspan,
    states = solution.model.states,
    outputs = outputs and outputs.names,
    events = solution.events,
    warnings = solution.warnings,
    stats = stats,
  }
end

---@param solution polydde.Solution
---@param columns polydde.Columns
---@param path? string Standard output if it is left out.
function output.write_columns(solution, columns, path)
  local format = path and file.data_format(path)
  local named = solution.model.checked.columns
  local names = table.move(named, 1, #named, 2, { "t" })
  file.replace(path, function(out)
    if format == "json" then
      local json = require "polydde.output.json"
      out:write(json.opening("solution", json_members(solution)) .. ',\n"columns":')
      json.write_columns(out, names, columns)
      out:write "}\n"
    else
      require("polydde.output.csv").write_columns(out, names, columns)
    end
  end)
end

---Writes the times of `at`, or else 1001 evenly spaced ones, as CSV or JSON.
---@param solution polydde.Solution
---@param path string
function output.write(solution, path)
  file.data_format(path)
  output.write_columns(solution, kept_or_sampled(solution, times.DEFAULT_COUNT), path)
end

---Whether one curve would flatten another if they shared an axis.
---@param curves polydde.Curve[]
---@return boolean
local function scales_differ(curves)
  local least, greatest = math.huge, 0
  for _, curve in ipairs(curves) do
    local size = 0
    for _, y in ipairs(curve.y) do
      size = math.abs(y) > size and math.abs(y) or size
    end
    least, greatest = size > 0 and math.min(least, size) or least, math.max(greatest, size)
  end
  return greatest > SCALES_APART * least
end

---@param model polydde.Model
---@param columns polydde.Columns
---@param options polydde.PlotOptions
---@return polydde.Curve[]
local function state_curves(model, columns, options)
  local names = model.checked.columns
  local x = options.x and check.choice(options.x, "x", names) or "t"
  local curves = {}
  for _, name in ipairs(options.states and check.list(options.states, "states") or names) do
    local y = columns[name] or check.choice(name, "states", names)
    if name ~= x then
      curves[#curves + 1] = { x = columns[x], y = y, label = name }
    end
  end
  return curves
end

---@param model polydde.Model
---@param columns polydde.Columns
---@param path string
---@param options polydde.PlotOptions
function output.plot_columns(model, columns, path, options)
  local curves = state_curves(model, columns, options)
  local apart = #curves <= MOST_PANELS and not options.logy and scales_differ(curves)
  local panels = {}
  for i = 1, apart and #curves or 1 do
    local series = apart and { curves[i] } or curves
    local ylabel = #series == 1 and series[1].label or "state"
    if #series == 1 and not options.ylabel then
      series[1].label = nil
    end
    panels[i] = {
      series = series,
      xlabel = options.xlabel or options.x or "t",
      ylabel = options.ylabel or ylabel,
      logx = options.logx,
      logy = options.logy,
    }
  end
  local figure = { title = options.title or model.name, panels = panels }
  require("polydde.output.plot").figure(path, figure)
end

---Draws the states as SVG, PNG or PDF.
---@param solution polydde.Solution
---@param path string
---@param options? polydde.PlotOptions
function output.plot(solution, path, options)
  options = check.fields(options == nil and {} or options, "plot", PLOT_FIELDS)
  local columns = options.points and solution:sample(options.points)
    or kept_or_sampled(solution, PLOT_POINTS)
  output.plot_columns(solution.model, columns, path, options)
end

return output
