-- A diagram in plain sentences: its points, why its branches end, and what it lacks.
local reader = require "polydde.orbits.reader"

local wording = {}

wording.NAMES = {
  fold = "fold",
  branch = "branch point",
  hopf = "Hopf point",
  doubling = "period doubling",
  torus = "torus point",
  cycle_fold = "fold of cycles",
}

local MOST_BRANCHES = 100 -- As in the core.

local MOST_SENTENCES = 8 -- With more points, only those beside a stable solution get one.

local UNCERTAIN = 1e-3 -- Multipliers that are less certain may give a wrong verdict or point.

local REASONS = {
  interrupted = "the work was interrupted",
  range = "the range ends",
  shrinks = "it shrinks to a point or halves its period, on a branch that could not be followed",
  closed = "it closes on itself",
  unbounded = "a state grows without bound",
  homoclinic = "the period grows without bound, as it does towards a homoclinic orbit",
  underflow = "a state falls below 1e-150 of its peak",
  too_long = "it has taken too many steps",
  vertical = "its cycles all lie at this one value, as they do at a degenerate bifurcation",
}

local NEGATIVE = "its unstable cycles take %s below 0, which runs do not (give `max_unstable` to"
  .. " follow them)"

---With as many digits as tell it from its neighbours in the range, and at least five.
---@param diagram polydde.Diagram
---@param value number
---@return string
function wording.number(diagram, value)
  local width = diagram.range[2] - diagram.range[1]
  if math.abs(value) < 1e-7 * width and diagram.range[1] <= 0 then
    return "0"
  end
  local digits = math.max(5, math.ceil(math.log(math.abs(value) / width, 10)) + 4)
  return ("%." .. digits .. "g"):format(value)
end

---@param diagram polydde.Diagram
---@param value number
---@return string
local function place(diagram, value)
  return ("%s = %s"):format(diagram.parameter, wording.number(diagram, value))
end

---@param undefined table<number, string>
---@param value number
---@return string?
local function nearest_reason(undefined, value)
  local nearest
  for other in pairs(undefined) do
    nearest = nearest and math.abs(nearest - value) <= math.abs(other - value) and nearest or other
  end
  return undefined[nearest]
end

---@param study polydde.orbits.Study
---@param fault polydde.orbits.Fault
---@param why_undefined? string
---@return string reason
---@return string message
local function failure(study, fault, why_undefined)
  if fault.code == "out_of_range" then
    return "undefined", "the model is not defined beyond it: " .. tostring(why_undefined)
  end
  local cause = study:cause(fault) or "Newton's method does not converge beyond it"
  return fault.code == "unsupported" and "refused" or "failed", cause
end

---Gives each branch its `ends`.
---@param diagram polydde.Diagram
---@param study polydde.orbits.Study
---@param found table As the bindings give it.
---@param undefined table<number, string>
function wording.add_ends(diagram, study, found, undefined)
  for i, branch in ipairs(diagram.branches) do
    branch.ends = {}
    for side, raw in ipairs(found.branches[i].ends) do
      local reason, message = raw.reason, REASONS[raw.reason]
      if raw.point then
        local point = found.points[raw.point]
        reason = point.kind
        message = ("it meets branch %d at a %s"):format(point.branch, wording.NAMES[reason])
      elseif reason == "negative" then
        message = NEGATIVE:format(study.model.states[raw.error.state])
      elseif raw.error then
        local value = branch[side == 1 and 1 or #branch].value
        reason, message = failure(study, raw.error, nearest_reason(undefined, value))
      end
      branch.ends[side] = { reason = reason, message = message }
    end
  end
end

local UNFINISHED = {
  shrinks = true,
  underflow = true,
  too_long = true,
  vertical = true,
  undefined = true,
  refused = true,
  failed = true,
}

---@param diagram polydde.Diagram
---@param warnings string[]
local function warn_of_ends(diagram, warnings)
  for i, branch in ipairs(diagram.branches) do
    for side, ending in ipairs(branch.ends) do
      local at = place(diagram, branch[side == 1 and 1 or #branch].value)
      local warning = ("branch %d stops at %s: %s"):format(i, at, ending.message)
      if UNFINISHED[ending.reason] and warning ~= warnings[#warnings] then
        warnings[#warnings + 1] = warning
      end
    end
  end
end

---@param diagram polydde.Diagram
---@param point polydde.Point
---@return string?
local function point_warning(diagram, point)
  local name, at = wording.NAMES[point.kind], place(diagram, point.value)
  if not point.located then
    local format = "branch %d changes between %s and %s, at a %s that could not be located"
    return format:format(
      point.branch,
      place(diagram, point.between[1]),
      wording.number(diagram, point.between[2]),
      name
    )
  elseif point.multiplicity > 1 then
    local format = "%d modes cross together at the %s at %s, as with a symmetry, so the branches"
      .. " that start there are not followed"
    return format:format(point.multiplicity, name, at)
  end
end

---@param diagram polydde.Diagram
---@param most integer The option `max_unstable`.
---@param warnings string[]
local function warn_of_points(diagram, most, warnings)
  local passed_over = 0
  for _, point in ipairs(diagram.points) do
    local warning, starts =
      point_warning(diagram, point), point.kind == "hopf" or point.kind == "branch"
    if starts and not (warning or point.followed or diagram.interrupted) then
      passed_over = passed_over + (point.unstable > most and 1 or 0)
      warning = point.unstable <= most
          and ("the branch from the %s at %s is not followed"):format(
            wording.NAMES[point.kind],
            place(diagram, point.value)
          )
        or nil
    end
    warnings[#warnings + 1] = warning
  end
  if passed_over > 0 then
    local format = "no branch is followed from %d point%s at which more than %d modes already grow;"
      .. " `max_unstable` raises that limit"
    warnings[#warnings + 1] = format:format(passed_over, passed_over == 1 and "" or "s", most)
  end
end

---@param diagram polydde.Diagram
---@param study polydde.orbits.Study
---@param found table As the bindings give it.
---@return string[]
function wording.warnings(diagram, study, found)
  local warnings = {}
  warn_of_ends(diagram, warnings)
  warn_of_points(diagram, study.settings.max_unstable, warnings)
  for _, kind in ipairs { "equilibrium", "cycle" } do
    local fault = found["lost_" .. kind]
    local is_irregular = fault and fault.t -- The run failed, or settled on no cycle.
    warnings[#warnings + 1] = fault
        and not is_irregular
        and ("the %s that a run at %s leads to could not be followed: %s"):format(
          kind,
          place(diagram, fault.value),
          study:cause(fault) or "Newton's method does not converge"
        )
      or nil
  end
  for i, branch in ipairs(found.branches) do
    local worst = branch[1]
    for _, orbit in ipairs(branch) do
      worst = orbit.uncertainty > worst.uncertainty and orbit or worst
    end
    local doubt = worst.uncertainty > UNCERTAIN and reader.doubt(study, worst) or nil
    warnings[#warnings + 1] = doubt
      and ("on branch %d near %s, %s"):format(i, place(diagram, worst.value), doubt)
  end
  if #diagram.branches == MOST_BRANCHES then
    warnings[#warnings + 1] = "a diagram holds no more branches than these; try a narrower range"
  end
  return warnings
end

---@param diagram polydde.Diagram
---@param point polydde.Point
---@return boolean? # Whether the point's branch is stable above it; nil if on neither side.
local function is_stable_above(diagram, point)
  local branch = diagram.branches[point.branch]
  for i, sample in ipairs(branch) do
    if sample.point and sample.value == point.value and sample.stable then
      local other = branch[i + 1] or branch[i - 1]
      return other.stable == (other.value > sample.value)
    end
  end
end

---@param diagram polydde.Diagram
---@param point polydde.Point
---@return string
local function hopf_sentence(diagram, point)
  local at, above = place(diagram, point.value), is_stable_above(diagram, point)
  local period, l1 = ("%.4g"):format(point.period), point.l1 or 0
  if above == nil then
    return ("Unstable cycles of period %s meet an unstable equilibrium at %s"):format(period, at)
  elseif l1 < 0 then
    local format = "Oscillations %s gently at %s, with period %s"
    return format:format(above and "die out" or "begin", at, period)
  end
  local format = "The equilibrium %s stability %sat %s, to oscillations of period %s"
  return format:format(above and "gains" or "loses", l1 > 0 and "abruptly " or "", at, period)
end

---@param diagram polydde.Diagram
---@param point polydde.Point
---@return string
local function point_sentence(diagram, point)
  local at, kind, stable = place(diagram, point.value), point.kind, point.unstable == 0
  local cycle = point.period
    and ("%s cycle of period %.4g"):format(stable and "The" or "An unstable", point.period)
  local pair = stable and "A stable and an unstable %s" or "Two unstable %s"
  if not point.located then
    return ("The stability changes near %s, at a point that could not be located"):format(at)
  elseif kind == "hopf" then
    return hopf_sentence(diagram, point)
  elseif kind == "fold" then
    return (pair .. " meet and vanish at %s"):format(stable and "equilibrium" or "equilibria", at)
  elseif kind == "cycle_fold" then
    local format = pair .. " of period %.4g meet and vanish at %s"
    return format:format(stable and "cycle" or "cycles", point.period, at)
  elseif kind == "doubling" then
    return ("%s doubles its period at %s"):format(cycle, at)
  elseif kind == "torus" then
    return ("%s takes on a second frequency at %s"):format(cycle, at)
  end
  return ("Two branches of %s cross at %s"):format(cycle and "cycles" or "equilibria", at)
end

---@param point polydde.Point
---@return string
local function term(point)
  local name, l1 = wording.NAMES[point.kind], point.l1 or 0
  if point.kind == "doubling" and not point.followed then
    return name .. ", not followed"
  elseif point.l1 == 0 then
    return "degenerate " .. name
  end
  return l1 == 0 and name or (l1 < 0 and "supercritical " or "subcritical ") .. name
end

---@param diagram polydde.Diagram
---@return string[]
function wording.sentences(diagram)
  local sentences, minor = {}, 0
  for _, point in ipairs(diagram.points) do
    local sentence = ("%s (%s)."):format(point_sentence(diagram, point), term(point))
    if point.unstable > 0 and #diagram.points > MOST_SENTENCES then
      minor = minor + 1
    elseif sentence ~= sentences[#sentences] then
      sentences[#sentences + 1] = sentence
    end
  end
  if minor > 0 then
    local format = "Points on branches that are unstable on both sides of them: %d."
    sentences[#sentences + 1] = format:format(minor)
  end
  for i, branch in ipairs(diagram.points[1] and {} or diagram.branches) do
    local low, high = branch[1].value, branch[#branch].value
    sentences[i] = ("%s %s from %s to %s, with no bifurcation."):format(
      branch[1].stable and "There is a stable" or "There is an unstable",
      branch.kind,
      place(diagram, math.min(low, high)),
      wording.number(diagram, math.max(low, high))
    )
  end
  return sentences
end

return wording
