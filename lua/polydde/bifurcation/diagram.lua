-- A bifurcation diagram: its branches and points, and what can be done with them.
local check = require "polydde.check"
local native = require "polydde.native.orbits"
local reader = require "polydde.orbits.reader"
local wording = require "polydde.bifurcation.wording"

---@alias polydde.PointKind "fold"|"branch"|"hopf"|"doubling"|"torus"|"cycle_fold"

---@class polydde.BranchSample
---@field value number Of the parameter.
---@field stable boolean At a point: whether it is stable on one side.
---@field unstable integer How many roots or multipliers grow.
---@field period? number
---@field min polydde.State
---@field max polydde.State
---@field point? polydde.PointKind

---@class polydde.Branch
---@field kind "equilibrium"|"cycle"
---@field ends { reason: string, message: string }[] At its first sample, and at its last.
---@field [integer] polydde.BranchSample

---@class polydde.Point
---@field kind polydde.PointKind
---@field value number
---@field params table<string, number> The parameter that varies, by name.
---@field branch integer On which it was found.
---@field located boolean If not, it lies somewhere in `between`, and the rest is approximate.
---@field between? number[]
---@field min polydde.State
---@field max polydde.State
---@field period? number Of the cycle; at a Hopf point, of those that start there.
---@field l1? number At a Hopf point: negative if it is supercritical.
---@field angle? number At a torus point: that of the multipliers, in radians.
---@field multiplicity integer
---@field unstable integer How many roots or multipliers grow on both sides of it.
---@field followed boolean Whether a branch that starts there is in the diagram.

---@class polydde.Equilibrium
---@field kind "equilibrium"
---@field stable boolean
---@field min polydde.State The state, as is `max`.
---@field max polydde.State
---@field roots { re: number, im: number }[] The rightmost, without those of conserved quantities.

---@class polydde.BranchCurve
---@field kind "equilibrium"|"cycle"
---@field branch integer
---@field stable boolean
---@field x number[]
---@field min number[]
---@field max number[]
---@field period number[] Empty for equilibria.

---@class polydde.Diagram
---@field model polydde.Model
---@field parameter string
---@field range number[]
---@field states string[] With the outputs.
---@field branches polydde.Branch[]
---@field points polydde.Point[] By rising value.
---@field warnings string[]
---@field conserved integer How many quantities the model conserves.
---@field interrupted boolean
local Diagram = {}

local module = {}

local metatable = { __index = Diagram, __name = "polydde.diagram" }

---@type table<polydde.Diagram, { study: polydde.orbits.Study, data: userdata }>
local private = setmetatable({}, { __mode = "k" })

---@param self any
---@param method string
---@return table
local function inside(self, method)
  return private[self] or check.fail("%s: call it with a colon, as diagram:%s(...)", method, method)
end

---@param study polydde.orbits.Study
---@param raw polydde.orbits.Raw[]
---@param points table[]
---@return polydde.Branch
local function read_branch(study, raw, points)
  local branch = { kind = raw[1].period and "cycle" or "equilibrium" }
  for i, orbit in ipairs(raw) do
    local point = points[orbit.point]
    branch[i] = {
      value = orbit.value,
      stable = orbit.unstable == 0,
      unstable = orbit.unstable,
      period = orbit.period,
      point = point and point.kind,
    }
    if not point or point.branch_data == raw then
      branch[i].min, branch[i].max = reader.extremes(study, orbit)
    else
      branch[i].min, branch[i].max = reader.extremes(study, point.branch_data[point.sample])
    end
  end
  return branch
end

---@param diagram polydde.Diagram
---@param raw table
---@return polydde.Point
local function read_point(diagram, raw)
  local sample = diagram.branches[raw.branch][raw.sample]
  local low, high = math.min(table.unpack(raw.between)), math.max(table.unpack(raw.between))
  local value = raw.located and sample.value or (low + high) / 2
  return {
    kind = raw.kind,
    value = value,
    params = { [diagram.parameter] = value },
    branch = raw.branch,
    located = raw.located,
    between = not raw.located and { low, high } or nil,
    min = sample.min,
    max = sample.max,
    period = raw.kind == "hopf" and 2 * math.pi / raw.frequency or sample.period,
    l1 = raw.l1,
    angle = raw.kind == "torus" and raw.frequency or nil,
    multiplicity = raw.multiplicity,
    unstable = sample.unstable,
    followed = raw.followed,
  }
end

---@param study polydde.orbits.Study
---@param found table As the bindings give it.
---@param undefined table<number, string> Why the model is not defined at some values.
---@return polydde.Diagram
function module.new(study, found, undefined)
  local diagram = {
    model = study.model,
    parameter = study.parameter,
    range = { study.settings.from, study.settings.to },
    states = table.move(study.model.checked.columns, 1, #study.model.checked.columns, 1, {}),
    branches = {},
    points = {},
    conserved = found.conserved,
    interrupted = found.error ~= nil,
  }
  for _, point in ipairs(found.points) do
    point.branch_data = found.branches[point.branch]
  end
  for i, raw in ipairs(found.branches) do
    diagram.branches[i] = read_branch(study, raw, found.points)
  end
  for i, raw in ipairs(found.points) do
    diagram.points[i] = read_point(diagram, raw)
  end
  wording.add_ends(diagram, study, found, undefined)
  diagram.warnings = wording.warnings(diagram, study, found)
  table.sort(diagram.points, function(a, b)
    return a.value < b.value or a.value == b.value and a.branch < b.branch
  end)
  private[diagram] = { study = study, data = found.data }
  return setmetatable(diagram, metatable)
end

---@param study polydde.orbits.Study
---@param raw polydde.orbits.Raw
---@return table
local function read_equilibrium(study, raw)
  local equilibrium = { kind = "equilibrium", stable = raw.unstable == 0, roots = raw.spectrum }
  equilibrium.min, equilibrium.max = reader.extremes(study, raw)
  return equilibrium
end

---Every solution on the branches, corrected at exactly this value.
---@param value number
---@return (polydde.Cycle|polydde.Equilibrium)[] # Each with its `branch`.
function Diagram:at(value)
  local own = inside(self, "at")
  local study, settings = own.study, own.study.settings
  if check.finite(value, "at") < settings.from or value > settings.to then
    check.expected("at", ("a value from %.10g to %.10g"):format(settings.from, settings.to), value)
  end
  settings.value = value
  local by_branch, fault = native.at(study:maker(), settings, own.data)
  if not by_branch then
    local cause = study:cause(fault) or "it is too near a bifurcation"
    check.fail("at: a solution at %s = %.10g cannot be computed: %s", study.parameter, value, cause)
  end
  local solutions = {}
  for branch, orbits in ipairs(by_branch) do
    for _, raw in ipairs(orbits) do
      local read = raw.period and require "polydde.orbits.object" or read_equilibrium
      solutions[#solutions + 1] = read(study, raw)
      solutions[#solutions].branch = branch
    end
  end
  return solutions
end

---The branches in pieces that are stable or unstable throughout, ready to draw.
---@param state? string A state or an output; the first.
---@return polydde.BranchCurve[]
function Diagram:curves(state)
  inside(self, "curves")
  state = state == nil and self.states[1] or check.choice(state, "curves", self.states)
  local curves = {}
  for index, branch in ipairs(self.branches) do
    local curve
    for i = 2, #branch do
      local stable = branch[i - 1].stable and branch[i].stable
      local is_new = not curve or curve.stable ~= stable
      if is_new then
        curve = { kind = branch.kind, branch = index, stable = stable }
        curve.x, curve.min, curve.max, curve.period = {}, {}, {}, {}
        curves[#curves + 1] = curve
      end
      for k = is_new and i - 1 or i, i do
        local sample, last = branch[k], #curve.x + 1
        curve.x[last], curve.period[last] = sample.value, sample.period
        curve.min[last], curve.max[last] = sample.min[state], sample.max[state]
      end
    end
  end
  return curves
end

---What happens along the range, in plain words: a sentence for each point.
---@return string[]
function Diagram:sentences()
  inside(self, "sentences")
  return wording.sentences(self)
end

---@param diagram polydde.Diagram
---@param format "csv"|"json"
---@return string
function module.text(diagram, format)
  return require "polydde.bifurcation.files"(diagram, private[diagram].study, format)
end

---Writes CSV or JSON, by the extension.
---@param path string
function Diagram:write(path)
  inside(self, "write")
  local file = require "polydde.output.file"
  file.replace(path, module.text(self, file.data_format(path)))
end

---Draws SVG, PNG or PDF, by the extension.
---@param path string
---@param options? { states: string[]?, title: string? }
function Diagram:plot(path, options)
  inside(self, "plot")
  options = check.fields(options == nil and {} or options, "plot", { "states", "title" })
  local figure = require("polydde.bifurcation.picture").figure(self, options)
  require("polydde.output.plot").figure(path, figure)
end

return module
