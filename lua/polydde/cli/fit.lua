-- polydde fit
local check = require "polydde.check"
local console = require "polydde.cli.console"
local options = require "polydde.cli.options"
local source = require "polydde.cli.source"

---@type polydde.Subcommand
local fit = {
  description = [[
Fits parameters of the model in FILE to DATA by least squares. The columns of
DATA match the states by name. On a terminal the result is a summary; into a
pipe it is CSV. The status is 1 if the fit does not converge.]],
  examples = [[
polydde fit sir.lua cases.csv --free sigma=0.2 --free a=40:1:100 --plot fit.svg
polydde fit sir.lua cases.csv --free sigma=0.2:0: --log --dates dmy -o fit.json
polydde fit sir.lua cases.csv --free sigma --sd I=error]],
}

local READER_OPTIONS = { "time", "dates", "origin", "decimal", "separator", "header" }
local DATE_ORDERS = { "dmy", "mdy", "ymd" }
local SEPARATORS = { tab = "\t", space = " " }

---@param text string NAME, NAME=START or NAME=START:MIN:MAX, in which any number may be empty.
---@return { name: string, value: polydde.Free }?
---@return string?
local function free_parameter(text)
  local name, numbers = text:match "^([^=]+)=?(.*)$"
  local parts = { (numbers or ""):match "^([^:]*):([^:]*):([^:]*)$" }
  if not name or (numbers:find ":" and not parts[1]) then
    return nil, "expected NAME=START or NAME=START:MIN:MAX, got " .. check.describe(text)
  end
  local free = {}
  for position, part in ipairs(parts[1] and parts or { numbers }) do
    local field = ({ "start", "min", "max" })[position]
    local number, message = options.number(part)
    if not number and part ~= "" and part ~= ({ "", "-inf", "inf" })[position] then
      return nil, ("%s: %s: %s"):format(name, field, message)
    end
    free[field] = number
  end
  return { name = name, value = free }
end

---@param text string
---@return number|string
local function number_or_column(text)
  return tonumber(text) or text
end

---@param parser table
function fit.configure(parser)
  local add, by_state = options.add, options.assignment(number_or_column)
  options.add_model(parser)
  parser:argument("data", "A CSV file: a column of times, and observations."):argname "DATA"
  local free = "A parameter to fit. A bound may be left empty."
  add(parser, "--free", "NAME=START[:MIN:MAX]", free, free_parameter):count "+"
  parser:flag("--log", "Compare logarithms, for errors in proportion.")
  add(parser, "--weight", "STATE=W", "Its weight: a number or a column.", by_state):count "*"
  add(parser, "--sd", "STATE=SD", "Or its standard deviation.", by_state):count "*"
  add(
    parser,
    "--max-iterations",
    "N",
    "Give up after this many (200).",
    options.integer(1, 1 << 30)
  )
  add(parser, "--time", "COLUMN", "The column of times.")
  add(parser, "--dates", "ORDER", "The order of day, month and year."):choices(DATE_ORDERS)
  add(parser, "--origin", "DATE", "The date that is t = 0 (the earliest).")
  add(parser, "--decimal", "MARK", "The decimal mark."):choices { ".", "," }
  add(parser, "--separator", "S", "Between cells."):choices { ",", ";", "|", "tab", "space" }
  add(parser, "--header", "LINE", "The line that names the columns.", options.integer(1, 1 << 26))
  options.add_output(parser)
  options.add_plot(parser)
end

---@param assignments { name: string, value: any }[]
---@param flag string
---@return table<string, any>?
local function by_name(assignments, flag)
  local values = {}
  for _, assignment in ipairs(assignments) do
    if values[assignment.name] then
      console.wrong_usage("%s: %s is given twice", flag, assignment.name)
    end
    values[assignment.name] = assignment.value
  end
  return next(values) and values
end

---The reader's advice is put as flags: `dates = "dmy"` becomes `--dates "dmy"`.
---@param args table
---@return polydde.Series
local function read_data(args)
  if args.output and require("polydde.native.system").same_file(args.output, args.data) then
    console.wrong_usage("-o would replace the data, %s", args.data)
  end
  local given = {}
  for _, name in ipairs(READER_OPTIONS) do
    given[name] = args[name]
  end
  given.separator = SEPARATORS[given.separator] or given.separator
  local read, result = pcall(require "polydde.series", args.data, given)
  for _, name in ipairs(read and {} or READER_OPTIONS) do
    result = tostring(result):gsub("%f[%w]" .. name .. " = ", "--" .. name .. " ")
  end
  return read and result or error(result, 0)
end

---@param model polydde.Model
---@param settings polydde.FitOptions
---@return polydde.Fit
local function run_fit(model, settings)
  local _ <close> = console.divert()
  local progress <close> = require("polydde.cli.progress").start()
  settings.on_iteration = progress
    and function(iteration, rss)
      progress:update(0, "iteration %d, sum of squares %.6g", iteration, rss)
    end
  return require "polydde.fit"(model, settings)
end

---@param result polydde.Fit
---@param args table
---@return string
local function as_csv(result, args)
  local line = require("polydde.output.csv").line
  local lines = { line { "parameter", "value", "stderr" } }
  for _, free in ipairs(args.free) do
    local stderr = result.stderr[free.name]
    lines[#lines + 1] =
      line { free.name, result.params[free.name], check.is_finite(stderr) and stderr or "" }
  end
  return table.concat(lines)
end

---@param result polydde.Fit
---@return string
local function as_json(result)
  local members = {}
  for name, value in pairs(result) do
    members[name] = value
  end
  members.name, members.solution = result.solution.model.name, nil
  return require("polydde.output.json").document("fit", members)
end

---@param result polydde.Fit
---@param args table
---@return string
local function as_summary(result, args)
  local rows = { { "parameter", "value", "standard error" } }
  for _, free in ipairs(args.free) do
    local stderr = result.stderr[free.name]
    local shown = check.is_finite(stderr) and ("%.3g"):format(stderr) or "undetermined"
    rows[#rows + 1] = { free.name, result.params[free.name], shown }
  end
  local heading = "%s after %d iterations: sum of squares %.6g over %d observations\n\n"
  local outcome = result.converged and "Converged" or "Not converged"
  return heading:format(outcome, result.stats.iterations, result.rss, result.observations)
    .. require("polydde.cli.summary").table(rows)
end

---@param result polydde.Fit
---@param args table
local function deliver(result, args)
  if args.output then
    local file = require "polydde.output.file"
    local is_json = file.data_format(args.output) == "json"
    file.replace(args.output, (is_json and as_json or as_csv)(result, args))
  end
  if console.width(console.STDOUT) then
    console.write(as_summary(result, args))
  elseif not args.output then
    console.write(as_csv(result, args))
  end
  console.warn(result.warnings)
  if args.plot then
    local _ <close> = console.divert()
    result:plot(args.plot)
  end
end

---@param args table
---@return integer status
function fit.run(args)
  local free = by_name(args.free, "--free")
  local model, settings = source.load_model(args)
  settings.free, settings.log, settings.max_iterations = free, args.log, args.max_iterations
  settings.weights, settings.sd = by_name(args.weight, "--weight"), by_name(args.sd, "--sd")
  settings.data = read_data(args)
  local result = run_fit(model, settings)
  deliver(result, args)
  return result.converged and 0 or 1
end

return fit
