-- polydde stability: roots, multipliers or a chart, each in a module beside this one.
local check = require "polydde.check"
local console = require "polydde.cli.console"
local limits = require "polydde.limits"
local options = require "polydde.cli.options"
local source = require "polydde.cli.source"
local text = require "polydde.output.text"

---@class polydde.StabilityJob
---@field args table
---@field model polydde.Model
---@field title string
---@field options polydde.SolveOptions
---@field guess table<string, number>
---@field period? number|fun(p: table): number

---@type polydde.Subcommand
local stability = {
  description = [[
Finds an equilibrium of the model in FILE and its rightmost characteristic
roots, and says whether it is stable. The search starts from the mean of the
second half of the solution, or from --guess. With --period, it gives Floquet
multipliers instead. With --vary twice, it draws a stability chart.]],
  examples = [[
polydde stability sir.lua
polydde stability sir.lua --set a=150 --set b=250 --plot roots.svg
polydde stability sir.lua --guess S=1 --guess I=0 --guess R=0 -o roots.json
polydde stability sir.lua --vary a=10:140 --vary sigma=0.06:0.3 --plot chart.svg]],
}

---@param given string FROM:TO or FROM:TO:log.
---@return table?
---@return string?
local function read_range(given)
  local ends, logs = given:gsub(":log$", "")
  local from, to = ends:match "^([^:]*):([^:]*)$"
  local range = { options.number(from or ""), (options.number(to or "")), log = logs > 0 }
  if not (range[1] and range[2]) then
    return nil, "expected FROM:TO, got " .. check.describe(given)
  end
  return range
end

---@param parser table
function stability.configure(parser)
  options.add_model(parser)
  local add, assignment = options.add, options.assignment
  add(parser, "--guess", "NAME=VALUE", "Start a state here.", assignment(options.number)):count "*"
  local count = options.integer(1, limits.roots)
  add(parser, "--count", "N", "Roots, beside those of conserved quantities (6).", count)
  add(parser, "--period", "T", "Of periodic coefficients: a number or a parameter.")
  local range = assignment(read_range)
  add(parser, "--vary", "NAME=FROM:TO", "An axis of a chart. Also FROM:TO:log.", range):count "*"
  add(parser, "--resolution", "N", "Cells along a chart's side (128).", options.integer(1, 1024))
  options.add_output(parser)
  options.add_plot(parser)
end

---@param args table
local function check_usage(args)
  if #args.vary == 1 then
    console.wrong_usage "--vary: a chart needs two parameters; for one, use 'polydde bifurcation'"
  elseif #args.vary > 2 or args.vary[2] and args.vary[1].name == args.vary[2].name then
    console.wrong_usage "--vary: a chart needs two different parameters"
  elseif args.vary[1] and args.count then
    console.wrong_usage "--count does not apply to a chart"
  elseif not args.vary[1] and args.resolution then
    console.wrong_usage "--resolution applies to a chart, which needs --vary twice"
  end
end

---@param given? string
---@param model polydde.Model
---@return number|nil|fun(p: table): number
local function read_period(given, model)
  local number = given and tonumber(given)
  if number and not (check.is_finite(number) and number > 0) then
    console.wrong_usage("--period: expected a number above 0, got %s", check.describe(given))
  elseif number or not given then
    return number
  end
  check.parameter(given, "--period", model.params)
  return function(p)
    return p[given]
  end
end

---@param args table
function stability.run(args)
  check_usage(args)
  local model, solve_options = source.load_model(args)
  local job = {
    args = args,
    model = model,
    title = text.line(model.name or args.file),
    options = solve_options,
    guess = {},
    period = read_period(args.period, model),
  }
  for _, guess in ipairs(args.guess) do
    job.guess[guess.name] = guess.value
  end
  local kind = args.vary[1] and "chart" or job.period and "multipliers" or "roots"
  require("polydde.cli.stability_" .. kind)(job)
end

return stability
