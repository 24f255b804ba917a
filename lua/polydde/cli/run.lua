-- polydde run
local activity = require "polydde.activity"
local check = require "polydde.check"
local checking = require "polydde.cli.checking"
local console = require "polydde.cli.console"
local limits = require "polydde.limits"
local options = require "polydde.cli.options"
local source = require "polydde.cli.source"
local system = require "polydde.native.system"

---@type polydde.Subcommand
local run = {
  description = [[
Runs FILE as Lua, and solves the model that it returns. On a terminal the result
is a summary and a chart; into a pipe it is CSV. The answer is checked by solving
again. A file that returns no model is an experiment, and does its own work.]],
  examples = [[
polydde run sir.lua
polydde run sir.lua --set a=150 --set b=250 --plot sir.svg
polydde run sir.lua --accuracy 1e-9 --at 100,500,1000 > sir.csv
polydde run experiment.lua -- --its-own-option]],
}

---@param parser table
function run.configure(parser)
  options.add_model(parser)
  local count = options.integer(1, limits.points)
  parser:mutex(
    options.add(parser, "--points", "N", "Number of evenly spaced rows (1001).", count),
    options.add(parser, "--at", "T1,T2,...", "The times of the rows.", options.numbers)
  )
  options.add_output(parser)
  options.add_plot(parser)
  checking.add_flag(parser)
  local threads = options.integer(1, limits.jobs)
  options.add(parser, "--threads", "N", "For a large model (one for each core).", threads)
  parser:flag("--stats", "Report steps and time on standard error.")
  parser:argument("arguments", "For the script, after --."):argname("ARGUMENT"):args "*"
end

---An experiment has solved what it chose to: options meant for a model had no effect.
---@param result any
---@param args table
---@param solve_options polydde.SolveOptions
local function finish_experiment(result, args, solve_options)
  if system.stdout_failed() then
    check.fail "cannot write the standard output"
  elseif type(result) == "table" and rawget(result, "rhs") then
    check.fail("%s returned a plain table: write `return polydde.model { ... }`", args.file)
  end
  local for_result = args.output or args.plot or args.at or args.points or args.stats
  for_result = for_result or args.no_check or args.threads
  if for_result or args.set[1] or next(solve_options) then
    local remedy = "end it with `return polydde.model { ... }`, or put its own options after --"
    check.fail("%s returned no model to apply the options to: %s", args.file, remedy)
  end
end

---A stray word, such as a=150 without --set, must not be passed over in silence.
---@param args table
---@param words string[]
local function check_arguments(args, words)
  local first = args.arguments[1]
  for position, word in ipairs(words) do
    if word == "--" and #words - position >= #args.arguments then
      return
    end
  end
  if first then
    local hint = first:find "=" and "a parameter needs --set" or "a script's own go after --"
    console.wrong_usage("unexpected argument %s: %s", check.describe(first), hint)
  end
end

---@param args table
---@param words string[]
function run.run(args, words)
  check_arguments(args, words)
  checking.check_usage(args)
  local solve_options = options.for_solve(args)
  local result, worked = source.execute_either(args.file, args.arguments)
  if source.is_model(result) then
    source.prepare(result, args, solve_options)
    require "polydde.cli.run_model"(result, args, solve_options)
  else
    finish_experiment(result, args, solve_options)
    if activity.models > 0 and not worked then
      console.warn { args.file .. " made a model, but neither solved nor returned it" }
    end
  end
end

return run
