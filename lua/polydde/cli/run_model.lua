-- What `polydde run` does with a model: solves it, checks the answer and delivers it.
local Plan = require "polydde.solve.plan"
local Progress = require "polydde.cli.progress"
local Solution = require "polydde.solution"
local check = require "polydde.check"
local checking = require "polydde.cli.checking"
local console = require "polydde.cli.console"
local limits = require "polydde.limits"
local options = require "polydde.options"
local output = require "polydde.output"
local times = require "polydde.solve.times"

local LARGE = 10000 -- States or delays, from which setting up takes long enough to be announced.
local MOST_SHOWN_VALUES, LEAST_SHOWN_ROWS = 1000000, 101 -- Where only a summary is wanted.

---Calls `solve` with a progress bar, and with what the model prints kept off the results.
---@param solve function It solves with these settings.
---@param model polydde.Model
---@param settings polydde.SolveOptions
---@param muted? boolean Whether to drop what the model prints.
---@return boolean solved
---@return any ... What it gave, or the failure.
local function watch(solve, model, settings, muted)
  local _ <close> = console.divert(muted)
  local progress <close> = Progress.start()
  local solves, reached = 1, 0
  if progress and not model.options.progress then
    settings.progress_seconds = Progress.EVERY_SECONDS
    function settings.progress(t, fraction)
      if fraction < reached then
        solves = solves + 1
        progress:restart()
      end
      reached = fraction
      progress:update(fraction, solves > 1 and "checking, t = %.6g" or "t = %.6g", t)
    end
    if #model.states >= LARGE or type(model.delays) == "table" and #model.delays >= LARGE then
      progress:say "setting up"
    end
  end
  return pcall(solve)
end

---The rows that were reached, and one for the time at which the run ended early.
---@param solution polydde.Solution
---@return polydde.Rows
local function rows_to_end(solution)
  local rows, last = output.rows(solution), solution.tspan[2]
  rows.times[#rows.times + 1] = rows.times[#rows.times] ~= last and last or nil
  return rows
end

---Only a second solve can spread the rows over a span that the first had to find. It takes the
---same steps, unless the model keeps state of its own: then the first solve's rows stand.
---@param solution polydde.Solution
---@param count integer
---@return polydde.Rows
local function rows_over_solved_span(solution, count)
  local start, last = table.unpack(solution.tspan)
  if last == start then
    return rows_to_end(solution)
  end
  local settings = options.copy(Solution.plan_of(solution).options)
  settings.at, settings.progress = { [count] = last }, solution.model.options.progress
  for i = 1, count - 1 do
    settings.at[i] = start + (last - start) * (i - 1) / (count - 1)
  end
  local solved, again = watch(function()
    return require "polydde.solve.once"(Plan.for_solve(solution.model, settings))
  end, solution.model, settings, true)
  local same = solved and again and again.tspan[2] == last
  return rows_to_end(same and again.stats.steps == solution.stats.steps and again or solution)
end

---On a terminal, shows how the solution got to where it failed.
---@param failure any
local function show_solved_part(failure)
  local solution = type(failure) == "table" and failure.solution
  if solution and console.width(console.STDOUT) and solution.stats.steps > 0 then
    local drawn, chart = pcall(require("polydde.cli.summary").chart, rows_to_end(solution))
    console.write(drawn and chart or "") -- An output that fails too must not hide the first cause.
  end
end

---@param solution polydde.Solution
---@param rows polydde.Rows
---@param path? string
local function write(solution, rows, path)
  local progress <close> = Progress.start()
  output.write_rows(solution, rows, path, progress and function(fraction)
    progress:update(fraction, "writing")
  end)
end

---@param solution polydde.Solution
---@param rows polydde.Rows
---@param args table
local function deliver(solution, rows, args)
  if args.output then
    write(solution, rows, args.output)
  end
  if args.plot then
    local few = args.at or #rows.times < times.DEFAULT_COUNT -- Lines between them would mislead.
    local drawn = few and rows_over_solved_span(solution, times.DEFAULT_COUNT) or rows
    output.plot_rows(drawn, args.plot, {})
  end
  if console.width(console.STDOUT) then
    console.write(require("polydde.cli.summary").describe(solution, rows, args))
  elseif not args.output then
    write(solution, rows)
  end
  if args.stats then
    io.stderr:write(require("polydde.cli.summary").stats(solution))
  end
end

---@param model polydde.Model
---@param args table
---@return integer
local function default_row_count(model, args)
  if args.output or args.plot or not console.width(console.STDOUT) then
    return math.min(times.DEFAULT_COUNT, limits.values // #model.states)
  end
  local fitting = math.max(MOST_SHOWN_VALUES // #model.states, LEAST_SHOWN_ROWS)
  return math.min(times.DEFAULT_COUNT, fitting)
end

---@param model polydde.Model
---@param args table
---@param given polydde.SolveOptions
return function(model, args, given)
  given.at = args.at or args.points or model.options.at or default_row_count(model, args)
  given.keep_delays = false
  given.threads = args.threads
    or model.options.threads
    or math.min(require("polydde.native.process").cores(), limits.jobs)
  local settings = options.merge(given, "solve", model.options)
  local solved, solution, note = watch(function()
    return checking.solve(model, args, settings)
  end, model, settings)
  if not solved then
    show_solved_part(solution)
    error(solution, 0)
  end
  local last = solution.tspan[2]
  local stopped = last < (given.tspan or model.tspan)[2]
  local rows = not stopped and output.rows(solution)
    or type(given.at) == "table" and rows_to_end(solution)
    or rows_over_solved_span(solution, given.at)
  console.warn(solution.warnings)
  if note then
    console.message(note)
  end
  if stopped then
    local name = solution.events[#solution.events].name
    local event = name and "the event " .. check.describe(name) or "an event"
    console.message(("%s stopped the run at t = %.10g"):format(event, last))
  end
  deliver(solution, rows, args)
end
