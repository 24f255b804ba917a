-- polydde sweep
local Grid = require "polydde.sweep.grid"
local Progress = require "polydde.cli.progress"
local check = require "polydde.check"
local console = require "polydde.cli.console"
local file = require "polydde.output.file"
local limits = require "polydde.limits"
local measure = require "polydde.sweep.measure"
local options = require "polydde.cli.options"
local rows = require "polydde.output.rows"
local source = require "polydde.cli.source"

---@type polydde.Subcommand
local sweep = {
  description = [[
Solves the model for every combination of the varied parameters. Each row has
every state's final value, its least and greatest over the second half of the
run, and the period there. --plot draws curves (one parameter) or maps (two).]],
  examples = [[
polydde sweep sir.lua --vary sigma=0.06:0.3:25 --plot sweep.svg
polydde sweep sir.lua --vary a=10:140:40 --vary b=150,200,250 -o sweep.csv
polydde sweep sir.lua --vary sigma=0.1:10:1000:log --shard 3/8 > part3.csv]],
}

---@param text string FROM:TO:COUNT, FROM:TO:COUNT:log, or numbers with commas.
---@return table?
---@return string?
local function read_values(text)
  if not text:find ":" then
    return options.numbers(text)
  end
  local spaced, logs = text:gsub(":log$", "")
  local from, to, count = spaced:match "^([^:]*):([^:]*):([^:]*)$"
  local range = { from = options.number(from or ""), to = options.number(to or ""), log = logs > 0 }
  if not (range.from and range.to) then
    return nil, "expected FROM:TO:COUNT, got " .. check.describe(text)
  elseif range.log and not (range.from > 0 and range.to > 0) then
    return nil, "expected FROM and TO above 0 with :log, got " .. check.describe(text)
  end
  local whole, message = options.integer(1, limits.combinations)(count)
  range.count = whole
  return whole and range, message and "COUNT: " .. message
end

---@param text string
---@return integer[]?
---@return string?
local function read_shard(text)
  local k, n = text:match "^(%d+)/(%d+)$"
  n = n and options.integer(1, limits.combinations)(n)
  k = n and options.integer(1, n)(k)
  if not k then
    return nil, "expected K/N with K from 1 to N, got " .. check.describe(text)
  end
  return { k, n }
end

---@param parser table
function sweep.configure(parser)
  local add, values = options.add, "Values to try. Also FROM:TO:COUNT:log, or V1,V2,..."
  add(parser, "--vary", "NAME=FROM:TO:COUNT", values, options.assignment(read_values)):count "+"
  add(parser, "--jobs", "N", "Processes (one for each core).", options.integer(1, limits.jobs))
  add(parser, "--shard", "K/N", "Only the K-th of N parts, K from 1.", read_shard)
  parser:flag("--lyapunov", "Add the largest Lyapunov exponent.")
  options.add_model(parser)
  options.add_output(parser)
  options.add_plot(parser)
end

---@param args table
---@return polydde.Axis[]
local function read_axes(args)
  local axes, given = {}, {}
  for _, setting in ipairs(args.set) do
    given[setting.name] = "--set"
  end
  for i, varied in ipairs(args.vary) do
    if given[varied.name] then
      console.wrong_usage("--vary: %s is already given by %s", varied.name, given[varied.name])
    end
    given[varied.name] = "--vary"
    axes[i] = (varied.value.count and Grid.range or Grid.list)(varied.name, varied.value)
  end
  if args.plot and #axes > 2 then
    console.wrong_usage("--plot draws one or two varied parameters, not %d", #axes)
  end
  return axes
end

---@param study polydde.Study
---@param path? string
---@return polydde.RowFormat
local function row_format(study, path)
  local names, measures = { "index" }, measure.default_names(study.model)
  for i, axis in ipairs(study.grid.axes) do
    names[i + 1] = axis.name
  end
  table.move(measures, 1, #measures, #names + 1, names)
  -- Later additions come last, so that the columns of the first release keep their places.
  local rest = {
    "warning",
    "error",
    measure.name_beside(study.grid, "period"),
    table.unpack(study.added or {}),
  }
  table.move(rest, 1, #rest, #names + 1, names)
  if path and file.data_format(path) == "json" then
    return rows.json(names, "sweep", { name = study.model.name, points = study.grid.count })
  end
  return rows.csv(names)
end

---Hours of work should outlast a Ctrl-C or a full disk, although the old file is not replaced.
---@param out polydde.File
local function keep_finished_rows(out)
  local draft = out:preserve()
  if draft then
    require("polydde.native.system").note_for_interrupt("; the finished rows are in " .. draft)
  end
end

---@param study polydde.Study
---@param path? string
---@param each fun(row: polydde.SweepRow)
local function write_rows(study, path, each)
  local format, first, last = row_format(study, path), study.grid:span(study.shard)
  local out <close> = file.open(path)
  local _ <close> = console.divert()
  local progress <close> = Progress.start()
  out:write(format.head)
  require "polydde.sweep.study"(study, function(row)
    local done, total = row.index - first + 1, last - first + 1
    if progress and not path then
      progress:erase()
    end
    out:write(format.line(row))
    if done == 1 then
      keep_finished_rows(out)
    end
    each(row)
    if progress then
      progress:update(done / total, "%d of %d", done, total)
    end
  end)
  out:write(format.tail)
  out:commit()
end

---@class polydde.Tally Of the rows that have a column.
---@field column "error"|"warning"
---@field verb string
---@field count integer
---@field first? polydde.SweepRow

---@param tally polydde.Tally
---@param row polydde.SweepRow
local function count_row(tally, row)
  if row[tally.column] then
    tally.count, tally.first = tally.count + 1, tally.first or row
  end
end

---@param tally polydde.Tally
---@param total integer
local function report(tally, total)
  if tally.first then
    local counted = ("%d of %d points %s"):format(tally.count, total, tally.verb)
    console.message(
      ("%s, first row %d: %s"):format(counted, tally.first.index, tally.first[tally.column])
    )
  end
end

---@param args table
---@return polydde.Study
local function plan(args)
  local axes = read_axes(args)
  local model, solve_options = source.load_model(args)
  local grid = Grid.new(axes, model.params, "--vary")
  for _, axis in ipairs(axes) do
    if type(model.params[axis.name]) ~= "number" then
      check.expected(
        "--vary: " .. axis.name,
        "a parameter that is a number",
        model.params[axis.name]
      )
    end
  end
  solve_options.at = false -- The extremes are taken from every step.
  local study = {
    model = model,
    grid = grid,
    solve_options = solve_options,
    measure = measure.default(model, grid),
    jobs = args.jobs,
    shard = args.shard,
  }
  if args.lyapunov then
    study.measure, study.added = measure.with_lyapunov(study.measure, grid, solve_options)
  end
  return study
end

---@param args table
---@return integer status 1 only if no point could be solved.
function sweep.run(args)
  local study, total = plan(args), 0
  local picture = args.plot and require("polydde.sweep.picture").new(study)
  local failed = { column = "error", verb = "failed", count = 0 }
  local warned = { column = "warning", verb = "have a warning", count = 0 }
  write_rows(study, args.output, function(row)
    total = total + 1
    count_row(failed, row)
    count_row(warned, row)
    if picture then
      picture:add(row)
    end
  end)
  require("polydde.native.system").note_for_interrupt ""
  report(warned, total)
  report(failed, total)
  if failed.count == total then
    return total > 0 and 1 or 0 -- A shard may be empty.
  elseif picture then
    picture:draw(args.plot)
  end
  if console.width(console.STDOUT) then
    console.write(require("polydde.cli.summary").files(args))
  end
  return 0
end

return sweep
