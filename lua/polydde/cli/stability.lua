-- polydde stability
local console = require "polydde.cli.console"
local judge = require "polydde.stability.verdict"
local limits = require "polydde.limits"
local options = require "polydde.cli.options"
local source = require "polydde.cli.source"
local summary = require "polydde.cli.summary"
local text = require "polydde.output.text"

---@class polydde.Analysis
---@field model polydde.Model
---@field title string
---@field state polydde.State
---@field roots polydde.Roots
---@field verdict polydde.Verdict

---@type polydde.Subcommand
local stability = {
  description = [[
Finds an equilibrium of the model in FILE and its rightmost characteristic
roots, and says whether it is stable. The search starts from the mean of the
second half of the solution, or from --guess.]],
  examples = [[
polydde stability sir.lua
polydde stability sir.lua --set a=150 --set b=250 --plot roots.svg
polydde stability sir.lua --guess S=1 --guess I=0 --guess R=0 -o roots.json]],
}

local DEFAULT_COUNT = 6
local LINE_WIDTH = 80

---@param parser table
function stability.configure(parser)
  options.add_model(parser)
  local assignment, count = options.assignment(options.number), options.integer(1, limits.roots)
  options.add(parser, "--guess", "NAME=VALUE", "Start a state here.", assignment):count "*"
  options.add(parser, "--count", "N", "Roots, beside those of conserved quantities (6).", count)
  options.add_output(parser)
  options.add_plot(parser)
end

---@param args table
---@return polydde.Analysis
local function analyse(args)
  local model, study = source.load_model(args)
  local _ <close> = console.divert()
  study.guess = {}
  for _, guess in ipairs(args.guess) do
    study.guess[guess.name] = guess.value
  end
  local state, caveat = model:equilibrium(study)
  console.warn { caveat and caveat .. "; --guess chooses another" }
  study.guess, study.state, study.count = nil, state, args.count or DEFAULT_COUNT
  local roots = model:roots(study)
  while #roots == study.count and study.count < limits.roots do
    local needed = math.min((args.count or DEFAULT_COUNT) + roots.conserved, limits.roots)
    if needed <= study.count then
      break
    end
    study.count = needed
    roots = model:roots(study)
  end
  local title = text.line(model.name or args.file)
  return { model = model, title = title, state = state, roots = roots, verdict = judge(roots) }
end

---@param sentence string
---@return string
local function wrapped(sentence)
  local lines = {}
  for word in sentence:gmatch "%S+" do
    local last = lines[#lines]
    if last and #last + 1 + #word <= LINE_WIDTH then
      lines[#lines] = last .. " " .. word
    else
      lines[#lines + 1] = word
    end
  end
  return table.concat(lines, "\n") .. "\n"
end

---@param number number
---@return string
local function digits(number)
  return ("%.10g"):format(number)
end

---@param analysis polydde.Analysis
---@param asked integer
---@return string
local function root_table(analysis, asked)
  local roots, rows = analysis.roots, { { "real", "imaginary", "period" } }
  for i, root in ipairs(roots) do
    local period = root.im > 0 and ("%.6g"):format(2 * math.pi / root.im) or "-"
    rows[i + 1] = { digits(root.re), digits(root.im), period }
  end
  local lines = roots[1] and summary.table(rows) or ""
  if #roots < asked + roots.conserved and roots.bound > -math.huge then
    return lines .. ("  The search ended at the real part %.4g.\n"):format(roots.bound)
  end
  return lines
end

---@param analysis polydde.Analysis
---@param asked integer
---@return string
local function report(analysis, asked)
  local rows = {}
  for position, name in ipairs(analysis.model.states) do
    rows[position] = { name, digits(analysis.state[position]) }
  end
  local parts = {
    analysis.title .. "\n",
    "Equilibrium\n" .. summary.table(rows),
    "Rightmost roots (one of each conjugate pair)\n" .. root_table(analysis, asked),
  }
  for _, sentence in ipairs(analysis.verdict.sentences) do
    parts[#parts + 1] = wrapped(sentence)
  end
  return table.concat(parts, "\n")
end

---@param analysis polydde.Analysis
---@return string
local function as_json(analysis)
  local roots, state = analysis.roots, {}
  for position, name in ipairs(analysis.model.states) do
    state[name] = analysis.state[position]
  end
  return require("polydde.output.json").document("stability", {
    equilibrium = state,
    roots = table.move(roots, 1, #roots, 1, {}),
    bound = roots.bound,
    conserved = roots.conserved,
    verdict = analysis.verdict.kind,
    period = analysis.verdict.period,
  })
end

---@param analysis polydde.Analysis
---@return string
local function as_csv(analysis)
  local csv = require "polydde.output.csv"
  local lines = { csv.line { "re", "im" } }
  for i, root in ipairs(analysis.roots) do
    lines[i + 1] = csv.line { root.re, root.im }
  end
  return table.concat(lines)
end

---@param args table
function stability.run(args)
  local analysis = analyse(args)
  if args.output then
    local file = require "polydde.output.file"
    local is_json = file.data_format(args.output) == "json"
    file.replace(args.output, is_json and as_json(analysis) or as_csv(analysis))
  end
  if args.plot then
    local figure =
      require "polydde.stability.figure"(analysis.title, analysis.roots, analysis.verdict)
    require("polydde.output.plot").figure(args.plot, figure)
  end
  console.write(report(analysis, args.count or DEFAULT_COUNT))
end

return stability
