-- polydde fit
local console = require "polydde.cli.console"
local flags = require "polydde.cli.fit_flags"
local options = require "polydde.cli.options"
local private = require "polydde.fit.private"
local source = require "polydde.cli.source"

---@type polydde.Subcommand
local fit = {
  description = [[
Fits parameters of the model in FILE to DATA, by least squares or another
likelihood. Columns match states and outputs by name, or by --column. On a
terminal the result is a summary; into a pipe it is CSV. The status is 1 if the
fit does not converge.]],
  examples = [[
polydde fit sir.lua cases.csv --free sigma=0.2 --free a=40:1:100 --plot fit.svg
polydde fit flu.lua flu.csv --column I=reports --noise negbin --free beta \
  --profile beta --predict 16,20 --plot forecast.svg
polydde fit pk.lua trial.csv --column conc=DV --dose gut=AMT --free ka=2:0: \
  --free V=0.5:0: --by-group V -o fit.json
polydde fit flies.lua flies.csv --where set=1 --free lag=:5:30 --starts 40]],
}

local FILES = { "output", "save_minima", "save_draws", "save_forecast" }

---@param parser table
function fit.configure(parser)
  options.add_model(parser, "1e-9")
  parser:argument("data", "A CSV file: a column of times, and observations."):argname "DATA"
  options.add_output(parser)
  options.add_plot(parser)
  flags.add(parser)
end

---@param args table
local function check_files(args)
  local same_file, taken = require("polydde.native.system").same_file, {}
  for _, name in ipairs(FILES) do
    local path, flag = args[name], name == "output" and "-o" or "--" .. name:gsub("_", "-")
    if path and same_file(path, args.data) then
      console.wrong_usage("%s would replace the data, %s", flag, args.data)
    elseif path and taken[path] then
      console.wrong_usage("%s and %s name the same file", taken[path], flag)
    elseif path then
      taken[path] = flag
      require("polydde.output.file").check_writable(path)
    end
  end
end

---The reader's advice is put as flags: `dates = "dmy"` becomes `--dates "dmy"`.
---@param model polydde.Model
---@param settings polydde.FitOptions
---@return polydde.Fit
local function run_fit(model, settings)
  local done, result = pcall(require "polydde.fit", model, settings)
  local is_of_data = not done and type(result) == "string" and result:find(settings.data, 1, true)
  for _, name in ipairs(is_of_data and flags.READER_OPTIONS or {}) do
    result = result:gsub("%f[%w]" .. name .. " = ", "--" .. name:gsub("_", "-") .. " ")
  end
  return done and result or error(result, 0)
end

---@param args table
---@param results polydde.cli.FitResults Is given `labels` and `values`.
local function list_parameters(args, results)
  results.labels, results.values = {}, {}
  for _, free in ipairs(args.free) do
    for _, owner in ipairs(free.value.by_group and results.fit.groups or { results.fit }) do
      local label = free.value.by_group and ("%s[%s]"):format(free.name, owner.name) or free.name
      results.labels[#results.labels + 1], results.values[label] = label, owner.params[free.name]
    end
  end
end

---@param args table
---@param results polydde.cli.FitResults
---@param warn fun(warnings: string[])
---@param on_progress? fun(fraction: number, task: string)
local function add_intervals(args, results, warn, on_progress)
  local asked, labels = {}, {}
  for _, name in ipairs(args.profile) do
    asked[name], labels[#labels + 1] = true, name:find "%]$" and name or nil
  end
  for _, label in ipairs(results.labels) do
    local is_asked = asked[label:gsub("%[.*%]$", "")] or asked.all and not results.values.all
    labels[#labels + 1] = is_asked and label or nil
  end
  for i, label in ipairs(labels) do
    if on_progress then
      on_progress((i - 1) / #labels, "profiles")
    end
    results.intervals[label] = results.fit:profile(label, { level = args.level })
    warn(results.intervals[label].warnings)
  end
end

---@param args table
---@param results polydde.cli.FitResults
---@param warn fun(warnings: string[])
---@return polydde.PredictOptions? # What a picture is to show, if there is a posterior.
local function add_posterior(args, results, warn)
  local forecasts = args.predict or args.predict_noise or args.save_forecast
  if not (forecasts or args.draws or args.chains or args.prior[1] or args.save_draws) then
    return nil
  end
  local times, records = args.predict or {}, private.of(results.fit, "fit", "posterior").records
  local at = times.count
    and require("polydde.fit.vector").spaced(
      records:time(times.from, "--predict"),
      records:time(times.to, "--predict"),
      times.count
    )
  for i, time in ipairs(times.list or {}) do
    at = at or {}
    at[i] = records:time(time, "--predict")
  end
  local predicted = { at = at, level = args.level, noise = args.predict_noise }
  results.posterior =
    results.fit:posterior { draws = args.draws, chains = args.chains, level = args.level }
  warn(results.posterior.warnings)
  if args.predict or args.save_forecast then
    local parts = private.of(results.posterior:predict(predicted), "forecast", "write")
    results.forecast = require("polydde.fit.tables").forecast(parts)
    warn(parts.warnings)
  end
  return predicted
end

---@param model polydde.Model
---@param settings polydde.FitOptions
---@param args table
---@return polydde.cli.FitResults
---@return boolean done False if something failed after the fit, which is delivered all the same.
---@return any # What a picture is to show, or the error.
local function compute(model, settings, args)
  local _ <close> = console.divert()
  local progress <close> = require("polydde.cli.progress").start()
  local said = {}
  ---@param warnings string[]
  local function warn(warnings)
    if progress then
      progress:erase()
    end
    for _, warning in ipairs(warnings) do
      console.warn(not said[warning] and { warning } or {})
      said[warning] = true
    end
  end
  settings.on_iteration = progress
    and function(iteration, rss)
      local format = args.noise[1] and "iteration %d" or "iteration %d, sum of squares %.6g"
      progress:update(0, format, iteration, rss)
    end
  settings.on_progress = progress
    and function(fraction, task)
      progress:update(fraction, "%s", task)
    end
  local results = { fit = run_fit(model, settings), name = model.name, intervals = {} }
  results.has_noise, results.level = args.noise[1] ~= nil, require "polydde.fit.level"(args.level)
  warn(results.fit.warnings)
  list_parameters(args, results)
  return results,
    pcall(function()
      add_intervals(args, results, warn, settings.on_progress)
      return add_posterior(args, results, warn)
    end)
end

---@param results polydde.cli.FitResults
---@param args table
local function deliver(results, args)
  local file, report, tables =
    require "polydde.output.file", require "polydde.cli.fit_report", require "polydde.fit.tables"
  if args.output then
    file.replace(args.output, report[file.data_format(args.output)](results))
  end
  if args.save_minima then
    tables.write(args.save_minima, "minima", tables.minima(results.fit, results.labels))
  end
  if args.save_draws and results.posterior then
    results.posterior:write(args.save_draws)
  end
  if args.save_forecast and results.forecast then
    tables.write(args.save_forecast, "forecast", results.forecast)
  end
  local format = args.format
    or console.width(console.STDOUT) and "summary"
    or not args.output and "csv"
  if format then
    console.write(report[format](results, args.starts))
  end
end

---@param args table
---@return integer status
function fit.run(args)
  local free = flags.free(args)
  local model, settings = source.load_model(args)
  settings.free = free
  flags.fill(args, settings)
  check_files(args)
  local results, done, outcome = compute(model, settings, args)
  deliver(results, args)
  if not done then
    error(outcome, 0)
  elseif args.plot then
    local _ <close> = console.divert()
    local drawn = results.posterior or results.fit
    drawn:plot(args.plot, outcome)
  end
  return results.fit.converged and 0 or 1
end

return fit
