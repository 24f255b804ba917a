-- A solution as a file or a picture. Files are written in parts, so that the numbers of a large
-- model are never all in Lua's tables at once.
local Solution = require "polydde.solution"
local check = require "polydde.check"
local file = require "polydde.output.file"
local times = require "polydde.solve.times"

local output = {}

local PLOT_FIELDS = { "states", "points", "title", "xlabel", "ylabel", "logx", "logy", "x", "map" }
local PLOT_POINTS = 4001
local SCALARS = { number = true, string = true, boolean = true }
local VALUES_PER_PART = 1 << 20
local MOST_NARROW = 256 -- Columns. A table for each costs too much in a part of few rows.
local JSON_STATS =
  { "steps", "rejected", "evaluations", "integrator", "compiled", "error", "reliable_until" }

---@alias polydde.Columns table<string, number[]> `t`, and each state and output by name.

---@class polydde.Rows Some times of a solution.
---@field solution polydde.Solution
---@field times number[]

---@class polydde.PlotOptions
---@field states? string[] The states and outputs to draw; all of them.
---@field x? string One of them for the horizontal axis, which makes a phase portrait; the time.
---@field points? integer|number[] The times to draw, or how many.
---@field map? boolean A heat map of the states; if there are more than 50.
---@field title? string The model's name.
---@field xlabel? string
---@field ylabel? string
---@field logx? boolean
---@field logy? boolean

---@param solution polydde.Solution
---@param asked? integer|number[] As for `sample`.
---@return polydde.Rows
function output.rows(solution, asked)
  return { solution = solution, times = solution:sample(asked, {}).t }
end

---@param solution polydde.Solution
---@return table
local function json_members(solution)
  local stats = {}
  for _, name in ipairs(JSON_STATS) do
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

---@param out polydde.File
---@param rows polydde.Rows
---@param names string[] "t" and the others.
---@param progress fun(fraction: number)
local function write_json_columns(out, rows, names, progress)
  local per_part, part = VALUES_PER_PART // math.max(#rows.times, 1) + 1, { t = rows.times }
  require("polydde.output.json").write_columns(out, names, function(name, position)
    if not part[name] then
      progress((position - 1) / #names)
      local last = math.min(position + per_part - 1, #names)
      part = rows.solution:sample(rows.times, table.move(names, position, last, 1, {}))
    end
    return part[name]
  end)
end

---@param out polydde.File
---@param rows polydde.Rows
---@param names string[] "t" and the others.
---@param progress fun(fraction: number)
local function write_csv(out, rows, names, progress)
  local csv, count = require "polydde.output.csv", #rows.times
  out:write(csv.line(names))
  local per_part = #names <= MOST_NARROW and VALUES_PER_PART // #names or 1
  for first = 1, count, per_part do
    progress((first - 1) / count)
    if per_part == 1 then
      out:write(csv.number_line(Solution.values_at(rows.solution, rows.times[first])))
    else
      local part = table.move(rows.times, first, math.min(first + per_part - 1, count), 1, {})
      csv.write_rows(out, names, rows.solution:sample(part))
    end
  end
end

---@param solution polydde.Solution The one that the members of a JSON file describe.
---@param rows polydde.Rows
---@param path? string Standard output if it is left out.
---@param progress? fun(fraction: number)
function output.write_rows(solution, rows, path, progress)
  local format = path and file.data_format(path)
  local named = solution.model.checked.columns
  local names = table.move(named, 1, #named, 2, { "t" })
  progress = progress or function() end
  file.replace(path, function(out)
    if format == "json" then
      local json = require "polydde.output.json"
      out:write(json.opening("solution", json_members(solution)) .. ',\n"columns":')
      write_json_columns(out, rows, names, progress)
      out:write "}\n"
    else
      write_csv(out, rows, names, progress)
    end
  end)
end

---Writes the times of `at`, or else 1001 evenly spaced ones, as CSV or JSON.
---@param solution polydde.Solution
---@param path string
function output.write(solution, path)
  file.data_format(path)
  local rows = output.rows(solution, not solution.at and times.DEFAULT_COUNT or nil)
  output.write_rows(solution, rows, path)
end

---@param rows polydde.Rows
---@param path string
---@param options polydde.PlotOptions
function output.plot_rows(rows, path, options)
  local figure = require("polydde.output.picture").figure(rows, options)
  return require("polydde.output.plot").figure(path, figure)
end

---Draws the states and outputs as SVG, PNG or PDF.
---@param solution polydde.Solution
---@param path string
---@param options? polydde.PlotOptions
function output.plot(solution, path, options)
  options = check.fields(options == nil and {} or options, "plot", PLOT_FIELDS)
  local asked = options.points or not solution.at and PLOT_POINTS or nil
  return output.plot_rows(output.rows(solution, asked), path, options)
end

return output
