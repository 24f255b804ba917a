-- A solve for the page: its curves, its delays, and what the solver has to say.
local Instance = require "polydde.instance"
local checking = require "polydde.cli.checking"
local command_line = require "polydde.explore.command_line"
local density = require "polydde.output.density"
local description = require "polydde.explore.description"
local json = require "polydde.output.json"
local times = require "polydde.solve.times"

local FEWEST_POINTS = 801 -- About one for each pixel.
local POINTS_PER_STEP = 4 -- So that a fast oscillation keeps its shape.
local MOST_VALUES = 60000 -- What a browser draws without a stutter.
local MOST_DENSE_STATES = 200 -- A larger model keeps only the times that are drawn.
local MOST_DELAYS = 6
local MOST_DELAYED = 2 -- Columns for the phase portrait.

---@param from number
---@param to number
---@param count integer
---@return number[]
local function even_times(from, to, count)
  local list = {}
  for i = 1, count do
    list[i] = math.min(to, from + (to - from) * (i - 1) / (count - 1))
  end
  return list
end

---@param window? number[]
---@param span number[]
---@return number from
---@return number to
local function shown_part(window, span)
  local from, to = table.unpack(window or span)
  from, to = math.max(from, span[1]), math.min(to, span[2])
  if from < to then
    return from, to
  end
  return span[1], span[2]
end

---@param solution polydde.Solution
---@param window? number[]
---@param names string[]
---@return polydde.Columns
---@return boolean is_coarse Whether the solver took more steps than there are points.
local function sample(solution, window, names)
  local span = solution.tspan
  local from, to = shown_part(window, span)
  local steps = to > from and math.ceil(solution.stats.steps * (to - from) / (span[2] - span[1]))
  local count =
    math.max(FEWEST_POINTS, math.min(POINTS_PER_STEP * (steps or 0), MOST_VALUES // #names))
  local columns = solution:sample(not solution.at and even_times(from, to, count) or nil, names)
  return columns, (steps or 0) > #columns.t
end

---Each distinct kernel's density, and the constant lags.
---@param setting polydde.explore.Setting
---@return { name: string, lags: number[], densities: number[]? }[]
local function delays_of(setting)
  local delays, list, seen = Instance.new(setting.model, setting.options.params).delays, {}, {}
  ---@param key string|integer
  ---@param delay { kernel: polydde.Kernel?, lag: any }
  local function add(key, delay)
    local law = delay.kernel or (type(delay.lag) == "number" and delay.lag)
    if law and not seen[law] and #list < MOST_DELAYS then
      local shown =
        { name = type(key) == "string" and key or ("z[%d]"):format(key), lags = { law } }
      if delay.kernel then
        shown.lags, shown.densities = density.curve(delay.kernel)
      end
      list[#list + 1], seen[law] = shown, true
    end
  end
  for _, entry in ipairs(delays.entries) do
    add(entry.key, entry)
  end
  for key = 1, math.min(delays.singles, MOST_DELAYS) do
    add(key, delays.declared[key])
  end
  return list
end

---A lone state has nothing to be drawn against in a phase portrait but its own past.
---@param solution polydde.Solution
---@param columns polydde.Columns
---@param names string[]
local function add_delayed_values(solution, columns, names)
  local keys = Instance.new(solution.model, solution.params).delays.keys
  for position = 1, math.min(#keys, MOST_DELAYED) do
    local key, values = keys[position], {}
    local name = type(key) == "string" and "z." .. key or ("z[%d]"):format(key)
    for row, t in ipairs(columns.t) do
      local value = solution:delays(t)[key]
      values[row] = type(value) == "number" and value or value[1]
    end
    names[#names + 1], columns[name] = name, values
  end
end

---@param solution polydde.Solution
---@param finish number
---@param is_coarse boolean
---@return string[]
local function warnings_of(solution, finish, is_coarse)
  local warnings = {}
  for position, warning in ipairs(solution.warnings) do
    warnings[position] = tostring(warning)
  end
  if solution.tspan[2] < finish then
    warnings[#warnings + 1] = ("An event stopped the run at t = %.6g."):format(solution.tspan[2])
  end
  if is_coarse then
    warnings[#warnings + 1] = "The curves may have finer detail than is drawn. Zoom in to see it."
  end
  return warnings
end

---@param setting polydde.explore.Setting
---@return string json
return function(setting)
  local model, options, window = setting.model, setting.options, setting.query.window
  local names, span = description.columns(model), options.tspan or model.tspan
  if #model.states > MOST_DENSE_STATES or model.options.at then
    local from, to = shown_part(window, span)
    options.at, options.keep_delays = even_times(from, to, times.DEFAULT_COUNT), false
  end
  local settings = require("polydde.options").merge(options, "solve", model.options)
  local solution, unchecked = checking.solve(model, setting.args, settings)
  local columns, is_coarse = sample(solution, window, names)
  if #model.states == 1 and not solution.at then
    add_delayed_values(solution, columns, names)
  end
  local stats, warnings = solution.stats, warnings_of(solution, span[2], is_coarse)
  warnings[#warnings + 1] = unchecked
  local pieces = {
    json.opening("explorer", {
      stats = {
        steps = stats.steps,
        integrator = stats.integrator,
        error = stats.error,
        not_compiled = stats.not_compiled,
      },
      names = names,
      warnings = warnings,
      command = command_line.text(setting.args),
      delays = delays_of(setting),
    }),
    ',\n"columns":',
  }
  local out = {
    write = function(_, piece)
      pieces[#pieces + 1] = piece
    end,
  }
  json.write_columns(out, { "t", table.unpack(names) }, columns)
  return table.concat(pieces) .. "}"
end
