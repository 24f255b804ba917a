-- The flags of polydde fit, and the options that they stand for.
local check = require "polydde.check"
local console = require "polydde.cli.console"
local limits = require "polydde.limits"
local options = require "polydde.cli.options"

local flags = {}

flags.READER_OPTIONS =
  { "time", "dates", "origin", "decimal", "separator", "header", "first_time", "time_step" }

local SEPARATORS = { tab = "\t", space = " " }
local PRIORS = { normal = { "mean", "sd" }, lognormal = { "median", "sdlog" } }
local MOST = 1 << 30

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

---@param text string COLUMN or COLUMN:COLUMN=VALUE.
---@return { column: string, where: table? }
local function column_and_rows(text)
  local column, name, value = text:match "^(.+):([^:=]+)=(.*)$"
  return { column = column or text, where = name and { [name] = value } }
end

---@param convert polydde.Converter
---@return polydde.Converter # For VALUE or NAME=VALUE.
local function for_all_or_one(convert)
  return function(text)
    if text:find "=" then
      return options.assignment(convert)(text)
    end
    local value, message = convert(text)
    return value and { value = value }, message
  end
end

---@param text string
---@return string?
---@return string?
local function noise(text)
  local known, message = pcall(check.choice, text, "noise", require("polydde.fit.noise").names)
  return known and text or nil, (message:gsub("^noise: ", ""))
end

---@param text string
---@return polydde.Prior?
---@return string?
local function prior(text)
  local family, centre, spread = text:match "^(%a+):([^:]+):([^:]+)$"
  local fields = PRIORS[family]
  if not (fields and options.number(centre) and options.number(spread)) then
    return nil, "expected normal:MEAN:SD or lognormal:MEDIAN:SDLOG, got " .. check.describe(text)
  end
  return { [fields[1]] = tonumber(centre), [fields[2]] = tonumber(spread) }
end

---@param text string
---@return number?
---@return string?
local function level(text)
  local number = options.number(text)
  return number and number > 0 and number < 1 and number or nil,
    "expected a number between 0 and 1, got " .. check.describe(text)
end

---@param text string T1,T2,... or FROM:TO:COUNT.
---@return { list: string[]?, from: string?, to: string?, count: integer? }?
---@return string?
local function times(text)
  local from, to, count = text:match "^([^:,]+):([^:,]+):(%d+)$"
  if from then
    local number, message = options.integer(2, limits.points)(count)
    return number and { from = from, to = to, count = number }, message
  end
  local list = {}
  for item in (text .. ","):gmatch "([^,]*)," do
    list[#list + 1] = item
  end
  return { list = list }
end

---@param path string
---@return string?
---@return string?
local function data_path(path)
  local known, message = pcall(require("polydde.output.file").data_format, path)
  return known and path or nil, (message:gsub("^path: ", ""))
end

---@param parser table
local function add_data_flags(parser)
  local add, pair, by_rows = options.add, options.assignment(), options.assignment(column_and_rows)
  local rows = "\nAdd :COLUMN=VALUE to take only some rows."
  parser:group(
    "What was measured",
    add(parser, "--column", "NAME=COLUMN", "Of a state or output." .. rows, by_rows):count "*",
    add(parser, "--where", "COLUMN=VALUE", "Keep these rows. It may be repeated.", pair):count "*",
    add(parser, "--from", "T", "The first time or date to fit."),
    add(parser, "--to", "T", "The last."),
    add(parser, "--group", "COLUMN", "Solve once for each value of the column."),
    add(parser, "--covariate", "NAME=COLUMN", "Take a parameter from a column.", pair):count "*",
    add(parser, "--dose", "STATE=COLUMN", "Amounts of doses." .. rows, by_rows):count "*",
    parser:flag("--no-doses", "Ignore the dose rows of a NONMEM file.")
  )
  local by_state = options.assignment(number_or_column)
  parser:group(
    "Noise",
    add(
      parser,
      "--noise",
      "[NAME=]KIND",
      "normal, lognormal, poisson or negbin.",
      for_all_or_one(noise)
    ):count "*",
    parser:flag("--log", "The same as --noise lognormal."),
    add(
      parser,
      "--loq",
      "[NAME=]X",
      "The limit of quantification: a number or a column.",
      for_all_or_one(number_or_column)
    ):count "*",
    add(parser, "--weight", "NAME=W", "A weight: a number or a column.", by_state):count "*",
    add(parser, "--sd", "NAME=SD", "Or a standard deviation.", by_state):count "*"
  )
  parser:group(
    "Reading DATA",
    add(parser, "--time", "COLUMN", "The column of times."),
    add(parser, "--dates", "ORDER", "Of day, month and year: dmy, mdy or ymd."):choices {
      "dmy",
      "mdy",
      "ymd",
    },
    add(parser, "--origin", "DATE", "The date that is t = 0 (the earliest)."),
    add(parser, "--decimal", "MARK", "The decimal mark."):choices { ".", "," },
    add(parser, "--separator", "S", "Between cells."):choices { ",", ";", "|", "tab", "space" },
    add(
      parser,
      "--header",
      "LINE",
      "The line that names the columns, or 0.",
      options.integer(0, 1 << 26)
    ),
    add(parser, "--first-time", "T", "Of a file without times (0).", options.number),
    add(parser, "--time-step", "H", "Between its rows (1).", options.number)
  )
end

---@param parser table
function flags.add(parser)
  local add, integer = options.add, options.integer
  parser:group(
    "The search",
    add(
      parser,
      "--free",
      "NAME=START[:MIN:MAX]",
      "A parameter to fit. Any number may be left empty.",
      free_parameter
    ):count "+",
    add(parser, "--by-group", "NAME", "Each group has its own value of it."):count "*",
    add(parser, "--starts", "N", "Search from N starts within the bounds.", integer(1, MOST)),
    add(parser, "--seed", "N", "Of the random numbers (1).", integer(0, math.maxinteger)),
    add(parser, "--jobs", "N", "Processes (one for each core).", integer(1, limits.jobs)),
    add(parser, "--max-iterations", "N", "Give up after this many (200).", integer(1, MOST))
  )
  add_data_flags(parser)
  parser:group(
    "Uncertainty",
    add(parser, "--profile", "NAME", "A profile-likelihood interval; or all."):count "*",
    add(parser, "--draws", "N", "Draw from the posterior (20000).", integer(1, MOST)),
    add(parser, "--chains", "N", "In this many chains (4).", integer(1, MOST)),
    add(
      parser,
      "--prior",
      "NAME=PRIOR",
      "normal:MEAN:SD or lognormal:MEDIAN:SDLOG.",
      options.assignment(prior)
    ):count "*",
    add(
      parser,
      "--predict",
      "TIMES",
      "Forecast at T1,T2,... or FROM:TO:COUNT.\nThis alone starts sampling.",
      times
    ),
    parser:flag("--predict-noise", "With the noise of the observations."),
    add(parser, "--level", "P", "Of intervals and bands (0.95).", level)
  )
  parser:group(
    "More results",
    add(parser, "--format", "F", "summary, csv or json."):choices { "summary", "csv", "json" },
    add(parser, "--save-minima", "OUT", "Write the distinct minima.", data_path),
    add(parser, "--save-draws", "OUT", "Write the posterior's draws.", data_path),
    add(parser, "--save-forecast", "OUT", "Write the forecast.", data_path)
  )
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

---@param assignments { name: string?, value: any }[]
---@param flag string
---@return any # One value, or a table by name.
local function one_or_by_name(assignments, flag)
  for _, assignment in ipairs(assignments) do
    if not assignment.name then
      return not assignments[2] and assignment.value
        or console.wrong_usage("%s: give one value, or NAME=VALUE for each name", flag)
    end
  end
  return by_name(assignments, flag)
end

---@param args table
---@return table<string, polydde.Free>
function flags.free(args)
  local free = by_name(args.free, "--free")
  ---@param name string
  ---@param flag string
  ---@return polydde.Free
  local function named(name, flag)
    return free[name]
      or console.wrong_usage(
        "%s: %s",
        flag,
        check.unknown("free parameter", name, check.names(free))
      )
  end
  for _, name in ipairs(args.by_group) do
    named(name, "--by-group").by_group = true
  end
  for name, given in pairs(by_name(args.prior, "--prior") or {}) do
    named(name, "--prior").prior = given
  end
  for _, name in ipairs(args.profile) do
    if name ~= "all" then
      named(free[name] and name or name:gsub("%[.*%]$", ""), "--profile")
    end
  end
  return free
end

---@param args table
---@param settings polydde.FitOptions Is added to.
function flags.fill(args, settings)
  for _, names in ipairs {
    flags.READER_OPTIONS,
    { "data", "from", "to", "group", "log", "starts", "seed", "jobs", "max_iterations" },
  } do
    for _, name in ipairs(names) do
      settings[name] = args[name]
    end
  end
  settings.separator = SEPARATORS[args.separator] or args.separator
  settings.weights, settings.sd = by_name(args.weight, "--weight"), by_name(args.sd, "--sd")
  settings.columns, settings.covariates =
    by_name(args.column, "--column"), by_name(args.covariate, "--covariate")
  settings.noise, settings.loq =
    one_or_by_name(args.noise, "--noise"), one_or_by_name(args.loq, "--loq")
  settings.where = {}
  for _, condition in ipairs(args.where) do
    settings.where[condition.name] = settings.where[condition.name] or {}
    table.insert(settings.where[condition.name], condition.value)
  end
  for i, dose in ipairs(args.dose) do
    settings.doses = settings.doses or {}
    settings.doses[i] = { state = dose.name, amount = dose.value.column, where = dose.value.where }
  end
  if args.no_doses then
    settings.doses = settings.doses and console.wrong_usage "give --dose or --no-doses, not both"
      or false
  end
end

return flags
