-- What a page can ask for. Each runs in a worker, and gives the kind of its answer and the answer.
local check = require "polydde.check"
local command_line = require "polydde.explore.command_line"
local curves = require "polydde.explore.curves"
local description = require "polydde.explore.description"
local json = require "polydde.output.json"
local native = require "polydde.native.job"
local polydde = require "polydde"

---@type table<string, fun(setting: polydde.explore.Setting): string, string>
local tasks = {}

local ROOTS = 4 -- Beside those of conserved quantities; the verdict needs only the first.

function tasks.model(setting)
  return "json", json.encode(description.of(setting))
end

function tasks.solve(setting)
  return "json", curves(setting)
end

function tasks.stability(setting)
  local model, study, equilibrium = setting.model, setting.options, {}
  local state, caveat = model:equilibrium(study)
  study.state, study.count = state, ROOTS
  local roots = model:roots(study)
  if roots.conserved >= ROOTS then
    study.count = roots.conserved + ROOTS
    roots = model:roots(study)
  end
  for _, name in ipairs(description.columns(model)) do
    local position = model.checked.states.index[name]
    equilibrium[#equilibrium + 1] = position and { name = name, value = state[position] }
  end
  local verdict = require "polydde.stability.verdict"(roots)
  return "json",
    json.encode {
      kind = verdict.kind,
      sentences = verdict.sentences,
      caveat = caveat,
      equilibrium = equilibrium,
    }
end

function tasks.diagram(setting)
  local model, study, query = setting.model, setting.options, setting.query
  local name = check.string(query.vary, "vary")
  check.number(check.parameter(name, "vary", model.params), name)
  study.vary, study.params[name] = { [name] = check.table(query.range, "range") }, nil
  local diagram, states = polydde.bifurcation(model, study), {}
  local picture = require "polydde.bifurcation.picture"
  for index, state in ipairs(description.columns(model)) do
    local points = {}
    for position, point in ipairs(diagram.points) do
      local mark = picture.LABELS[point.kind]
      points[position] = { kind = point.kind, mark = mark, x = point.value, y = point.max[state] }
    end
    states[index] = { name = state, curves = diagram:curves(state), points = points }
    states[index].range = { picture.range(diagram, state) }
  end
  return "json",
    json.encode { states = states, sentences = diagram:sentences(), warnings = diagram.warnings }
end

---The command on the screen is run as it stands, so the file is the one that it would write.
function tasks.csv(setting)
  assert(native.print_to(setting.channel))
  local status = require("polydde.cli").main(command_line.words(setting.args))
  assert(native.print_to(require("polydde.cli.console").STDERR))
  if status ~= 0 then
    check.fail "The run failed. The terminal shows why."
  end
  return "csv", ""
end

return tasks
