-- polydde run
local activity = require "polydde.activity"
local check = require "polydde.check"
local console = require "polydde.cli.console"
local limits = require "polydde.limits"
local options = require "polydde.cli.options"
local output = require "polydde.output"
local source = require "polydde.cli.source"
local system = require "polydde.native.system"
local times = require "polydde.solve.times"

---@type polydde.Subcommand
local run = {
  description = [[
Runs FILE as Lua, and solves the model that it returns. On a terminal the result
is a summary and a chart; into a pipe it is CSV. A file that returns no model is
an experiment, and does its own work.]],
  examples = [[
polydde run sir.lua
polydde run sir.lua --set a=150 --set b=250 --plot sir.svg
polydde run sir.lua --rtol 1e-10 --at 100,500,1000 > sir.csv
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
  parser:flag("--stats", "Report steps and time on standard error.")
  parser:argument("arguments", "For the script, after --."):argname("ARGUMENT"):args "*"
end

---@param model polydde.Model
---@param solve_options polydde.SolveOptions
---@param muted? boolean Whether to drop what the model prints.
---@return boolean solved
---@return any solution_or_failure
local function try_solve(model, solve_options, muted)
  local _ <close> = console.divert(muted)
  local progress <close> = require("polydde.cli.progress").start()
  solve_options.progress = progress
      and not model.options.progress
      and function(t, fraction)
        progress:update(fraction, "t = %.6g", t)
      end
    or nil
  return pcall(model.solve, model, solve_options)
end

---The rows that were reached, and one for the time at which the run ended early.
---@param solution polydde.Solution
---@return polydde.Columns
local function columns_to_end(solution)
  local columns, last = solution:sample(), solution.tspan[2]
  if columns.t[#columns.t] ~= last then
    local row, state = #columns.t + 1, solution(last)
    columns.t[row] = last
    for _, name in ipairs(solution.model.checked.columns) do
      columns[name][row] = state[name]
    end
  end
  return columns
end

---Only a second solve can spread the rows over a span that the first had to find. It takes the
---same steps, unless the model keeps state of its own: then the first solve's rows stand.
---@param solution polydde.Solution
---@param solve_options polydde.SolveOptions
---@return polydde.Columns
local function columns_over_solved_span(solution, solve_options)
  local count, start, last = solve_options.at, table.unpack(solution.tspan)
  if type(count) == "table" or last == start then
    return columns_to_end(solution)
  end
  solve_options.at = { [count] = last }
  for i = 1, count - 1 do
    solve_options.at[i] = start + (last - start) * (i - 1) / (count - 1)
  end
  local solved, again = try_solve(solution.model, solve_options, true)
  again = solved and again or type(again) == "table" and again.solution
  local same = again and again.tspan[2] == last and again.stats.steps == solution.stats.steps
  return columns_to_end(same and again or solution)
end

---On a terminal, shows how the solution got to where it failed.
---@param failure any
local function show_solved_part(failure)
  local solution = type(failure) == "table" and failure.solution
  if solution and console.width(console.STDOUT) and solution.stats.steps > 0 then
    console.write(require("polydde.cli.summary").chart(solution.model, columns_to_end(solution)))
  end
end

---@param solution polydde.Solution
---@param columns polydde.Columns
---@param args table
---@param solve_options polydde.SolveOptions
local function deliver(solution, columns, args, solve_options)
  local on_terminal = console.width(console.STDOUT)
  if args.output then
    output.write_columns(solution, columns, args.output)
  end
  if args.plot then
    local drawn = columns
    if args.at or #columns.t < times.DEFAULT_COUNT then -- Lines between few rows would mislead.
      solve_options.at = times.DEFAULT_COUNT
      drawn = columns_over_solved_span(solution, solve_options)
    end
    output.plot_columns(solution.model, drawn, args.plot, {})
  end
  if on_terminal then
    console.write(require("polydde.cli.summary").describe(solution, columns, args))
  elseif not args.output then
    output.write_columns(solution, columns)
  end
  if args.stats then
    io.stderr:write(require("polydde.cli.summary").stats(solution))
  end
end

---@param model polydde.Model
---@param args table
---@param solve_options polydde.SolveOptions
local function solve(model, args, solve_options)
  solve_options.at = args.at or args.points or model.options.at or times.DEFAULT_COUNT
  solve_options.keep_delays = false
  local solved, solution = try_solve(model, solve_options)
  if not solved then
    show_solved_part(solution)
    error(solution, 0)
  end
  local last = solution.tspan[2]
  local stopped = last < (solve_options.tspan or model.tspan)[2]
  local columns = stopped and columns_over_solved_span(solution, solve_options) or solution:sample()
  console.warn(solution.warnings)
  if stopped then
    local name = solution.events[#solution.events].name
    local event = name and "the event " .. check.describe(name) or "an event"
    console.message(("%s stopped the run at t = %.10g"):format(event, last))
  end
  deliver(solution, columns, args, solve_options)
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
  local solve_options = options.for_solve(args)
  local result, worked = source.execute_either(args.file, args.arguments)
  if source.is_model(result) then
    source.prepare(result, args, solve_options)
    solve(result, args, solve_options)
  else
    finish_experiment(result, args, solve_options)
    if activity.models > 0 and not worked then
      console.warn { args.file .. " made a model, but neither solved nor returned it" }
    end
  end
end

return run
