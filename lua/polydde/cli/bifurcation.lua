-- polydde bifurcation
local Progress = require "polydde.cli.progress"
local check = require "polydde.check"
local console = require "polydde.cli.console"
local options = require "polydde.cli.options"

local source = require "polydde.cli.source"
local summary = require "polydde.cli.summary"
local system = require "polydde.native.system"
local text = require "polydde.output.text"
local wording = require "polydde.bifurcation.wording"

---@type polydde.Subcommand
local bifurcation = {
  description = [[
Follows the equilibria and the periodic orbits of the model in FILE, stable and
unstable, as one parameter varies, and locates where they change: folds, branch
points, Hopf points, period doublings and torus points. Ctrl-C keeps the
branches found so far.]],
  examples = [[
polydde bifurcation sir.lua --vary a=30:240 --set b=250 --show I
polydde bifurcation mackey_glass.lua --vary tau=2:20 --plot diagram.svg
polydde bifurcation hutchinson.lua --vary lag=1:3 -o diagram.csv]],
}

local CONSERVED = "The model conserves %s, such as a total population, which the history fixes."
  .. " Another history may move the branches and their points."

local INTERRUPTED = 130
local FIRST_SECONDS, EVERY_SECONDS = 0.5, 0.1

---@param given string FROM:TO
---@return number[]?
---@return string?
local function read_range(given)
  local from, to = given:match "^([^:]*):([^:]*)$"
  from, to = options.number(from or ""), options.number(to or "")
  if not (from and to and from ~= to) then
    return nil, "expected FROM:TO, two different numbers, got " .. check.describe(given)
  end
  return { from, to }
end

---@param parser table
function bifurcation.configure(parser)
  local add, assignment = options.add, options.assignment
  add(parser, "--vary", "NAME=FROM:TO", "The parameter and its range.", assignment(read_range))
    :count(1)
    :overwrite(false)
  local guess = "Also start from the equilibrium near this."
  add(parser, "--guess", "NAME=VALUE", guess, assignment(options.number)):count "*"
  add(parser, "--period", "T", "Of a forced model's dependence on time.", options.number)
  add(parser, "--doublings", "N", "How many in a row to follow (3).", options.integer(0, 8))
  local unstable = "Start no branch where more modes grow (7)."
  add(parser, "--max-unstable", "N", unstable, options.integer(0, 1000))
  add(parser, "--show", "NAME", "A state or an output to draw."):count "*"
  options.add_model(parser)
  options.add_output(parser)
  add(parser, "--format", "F", "Of what is printed."):choices { "summary", "csv", "json" }
  options.add_plot(parser)
end

---@param bar? polydde.Progress
---@param name string
---@return fun(value: number, branches: integer): boolean
local function reporter(bar, name)
  local due = os.clock() + FIRST_SECONDS
  return function(value, branches)
    if bar and os.clock() >= due then
      due = os.clock() + EVERY_SECONDS
      bar:say(("branch %d, %s = %.6g"):format(math.max(branches, 1), name, value))
    end
    return not system.interrupted()
  end
end

---@param args table
---@return polydde.Diagram
local function analyse(args)
  local name = args.vary.name
  for _, setting in ipairs(args.set) do
    if setting.name == name then
      console.wrong_usage("%s is given to both --set and --vary", check.describe(name))
    end
  end
  local model, study = source.load_model(args)
  for _, shown in ipairs(args.show) do
    check.choice(shown, "--show", model.checked.columns)
  end
  for _, guess in ipairs(args.guess) do
    study.guess = study.guess or {}
    study.guess[guess.name] = guess.value
  end
  local _ <close> = console.divert()
  local bar <close> = Progress.start()
  study.vary, study.period, study.doublings =
    { [name] = args.vary.value }, args.period, args.doublings
  study.max_unstable = args.max_unstable
  study.progress = reporter(bar, text.line(name))
  system.defer_interrupt()
  return require "polydde.bifurcation"(model, study)
end

---@param diagram polydde.Diagram
---@return string
local function point_table(diagram)
  local rows = { { "point", diagram.parameter, "period", "l1", "branch" } }
  for i, point in ipairs(diagram.points) do
    local kind = point.kind .. (point.located and "" or "?")
    rows[i + 1] = { kind, point.value, point.period or "-", point.l1 or "-", point.branch }
  end
  return summary.table(rows)
end

---@param diagram polydde.Diagram
---@return string
local function branch_list(diagram)
  local lines = {}
  for i, branch in ipairs(diagram.branches) do
    local line = ("Branch %d, of %s: from %s = %s, where %s, to %s, where %s."):format(
      i,
      branch.kind == "cycle" and "cycles" or "equilibria",
      diagram.parameter,
      wording.number(diagram, branch[1].value),
      branch.ends[1].message,
      wording.number(diagram, branch[#branch].value),
      branch.ends[2].message
    )
    lines[i] = summary.wrapped(text.line(line))
  end
  return table.concat(lines)
end

---@param diagram polydde.Diagram
---@param args table
---@return string
local function report(diagram, args)
  local parts, sentences = { text.line(diagram.model.name or args.file) .. "\n" }, {}
  if console.width(console.STDOUT) then
    parts[2] = require "polydde.cli.bifurcation_chart"(diagram, args.show[1] or diagram.states[1])
  end
  for i, sentence in ipairs(diagram:sentences()) do
    sentences[i] = summary.wrapped(text.line(sentence))
  end
  if diagram.conserved > 0 then
    local what = diagram.conserved == 1 and "a quantity" or diagram.conserved .. " quantities"
    sentences[#sentences + 1] = summary.wrapped(CONSERVED:format(what))
  end
  parts[#parts + 1] = table.concat(sentences)
  parts[#parts + 1] = diagram.points[1] and point_table(diagram) or nil
  parts[#parts + 1] = branch_list(diagram)
  local files = summary.files(args)
  parts[#parts + 1] = files ~= "" and files or nil
  return table.concat(parts, "\n")
end

---@param diagram polydde.Diagram
---@param args table
---@return string
local function data(diagram, args)
  return require("polydde.bifurcation.diagram").text(diagram, args.format)
end

local FORMATS = { summary = report, csv = data, json = data }

---@param args table
---@return integer? status
function bifurcation.run(args)
  local diagram = analyse(args)
  if diagram.branches[1] then
    if args.output then
      diagram:write(args.output)
    end
    if args.plot then
      local title = diagram.model.name or args.file
      diagram:plot(args.plot, { states = args.show[1] and args.show, title = title })
    end
    console.warn(diagram.warnings)
    if args.output ~= "/dev/stdout" then
      console.write(FORMATS[args.format or "summary"](diagram, args))
    end
  end
  if diagram.interrupted then
    local kept = diagram.branches[1] and "; the diagram has the branches found so far" or ""
    console.message("interrupted" .. kept)
    return INTERRUPTED
  end
end

return bifurcation
