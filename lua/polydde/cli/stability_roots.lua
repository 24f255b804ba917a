-- polydde stability, for one equilibrium.
local console = require "polydde.cli.console"
local figure = require "polydde.stability.figure"
local judge = require "polydde.stability.verdict"
local limits = require "polydde.limits"
local report = require "polydde.cli.report"
local summary = require "polydde.cli.summary"

local DEFAULT_COUNT = 6

---@param job polydde.StabilityJob
---@param asked integer Roots beside those of conserved quantities.
---@return polydde.State
---@return polydde.Roots
local function analyse(job, asked)
  local _ <close> = console.divert()
  local model, study = job.model, job.options
  study.guess = job.guess
  local state, caveat = model:equilibrium(study)
  console.warn { caveat and caveat .. "; --guess chooses another" }
  study.guess, study.state, study.count = nil, state, asked
  local roots = model:roots(study)
  local needed = math.min(asked + roots.conserved, limits.roots)
  if #roots == asked and needed > asked then
    study.count = needed
    roots = model:roots(study)
  end
  return state, roots
end

---@param roots polydde.Roots
---@param asked integer
---@return string
local function root_table(roots, asked)
  local rows = { { "real", "imaginary", "period" } }
  for i, root in ipairs(roots) do
    local period = root.im > 0 and ("%.6g"):format(2 * math.pi / root.im) or "-"
    rows[i + 1] = { report.digits(root.re), report.digits(root.im), period }
  end
  local lines = roots[1] and summary.table(rows) or ""
  if #roots < asked + roots.conserved and roots.bound > -math.huge then
    return lines .. ("  The search ended at the real part %.4g.\n"):format(roots.bound)
  end
  return lines
end

---@param job polydde.StabilityJob
return function(job)
  local asked = job.args.count or DEFAULT_COUNT
  local state, roots = analyse(job, asked)
  local verdict, listed, by_name, rows = judge(roots), {}, {}, { { "re", "im" } }
  for position, name in ipairs(job.model.states) do
    listed[position], by_name[name] = { name, report.digits(state[position]) }, state[position]
  end
  for i, root in ipairs(roots) do
    rows[i + 1] = { root.re, root.im }
  end
  local parts = {
    job.title .. "\n",
    "Equilibrium\n" .. summary.table(listed),
    "Rightmost roots (one of each conjugate pair)\n" .. root_table(roots, asked),
  }
  for _, sentence in ipairs(verdict.sentences) do
    parts[#parts + 1] = summary.wrapped(sentence)
  end
  report.deliver(job.args, {
    parts = parts,
    kind = "stability",
    members = {
      equilibrium = by_name,
      roots = table.move(roots, 1, #roots, 1, {}),
      bound = roots.bound,
      conserved = roots.conserved,
      essential = roots.essential,
      verdict = verdict.kind,
      period = verdict.period,
    },
    rows = rows,
    figure = figure(job.title, roots, verdict),
  })
end
