-- polydde.bifurcation: from a model and a range to a diagram.
local Diagram = require "polydde.bifurcation.diagram"
local Instance = require "polydde.instance"
local Study = require "polydde.orbits.study"
local check = require "polydde.check"
local native = require "polydde.native.orbits"
local options = require "polydde.options"

---@class polydde.BifurcationOptions: polydde.SolveOptions
---@field vary table<string, number[]> One parameter, with `{ from, to }`.
---@field guess? polydde.State Also start from the equilibrium nearest to this.
---@field period? number|fun(p: table): number Of a forced model's dependence on time.
---@field doublings? integer How many period doublings in a row to follow; 3.
---@field max_unstable? integer Start no branch where more modes than this already grow; 7.
---@field count? integer How many multipliers `diagram:at` gives; 6.
---@field progress? fun(value: number, branches: integer): boolean? Returns false to stop.

local OWN_OPTIONS = { "vary", "guess", "period", "doublings", "max_unstable", "count", "progress" }
local DEFAULT_DOUBLINGS, MOST_DOUBLINGS = 3, 8

-- A long lag gives dozens of Hopf points in a row. The cycles from the later ones are costly to
-- follow, and too unstable to matter.
local DEFAULT_UNSTABLE, MOST_UNSTABLE = 7, 1000

-- The runs only look for starts, so one that escapes to infinity is given up.
local RUN_STEPS = 100000

-- Parts of the range at which nothing special is likely to happen, in order of preference.
local TYPICAL = { 0.381966, 0.763932, 0.0901699, 0.965558 }

---@param model polydde.Model
---@param vary any
---@return string name
---@return number from
---@return number to
local function read_range(model, vary)
  local name, range = next(type(vary) == "table" and vary or {})
  if name == nil or next(vary, name) ~= nil then
    check.expected("vary", "one parameter with its range, as { tau = { 0.2, 2 } }", vary)
  end
  local field, default = "vary." .. tostring(name), check.parameter(name, "vary", model.params)
  if type(default) ~= "number" then
    check.fail("%s: only a number can vary, and it is %s", field, check.describe(default))
  elseif type(range) ~= "table" or #check.numbers(range, field) ~= 2 then
    check.expected(field, "{ from, to }", range)
  end
  local from, to = math.min(range[1], range[2]) + 0.0, math.max(range[1], range[2]) + 0.0
  if to - from == math.huge or to - from <= 1e-9 * math.max(-from, to) then
    check.fail("%s: expected two different numbers, a finite way apart", field)
  end
  return name, from, to
end

---Passes on an error that is not the model's own: a lack of memory, or Ctrl-C in a Lua host.
---@param failure any
---@return string
local function model_error(failure)
  local message = tostring(failure)
  if message == "not enough memory" or message:find "interrupted!$" then
    error(failure, 0)
  end
  return message
end

---@param study polydde.orbits.Study
---@param from number
---@param to number
---@return number
local function typical_value(study, from, to)
  local first_failure
  for _, part in ipairs(TYPICAL) do
    local defined, failure = pcall(study.plan, study, from + part * (to - from))
    if defined then
      return from + part * (to - from)
    end
    first_failure = first_failure or model_error(failure)
  end
  error(first_failure, 0)
end

---The equilibria that runs stay near, and those near the guess.
---@param study polydde.orbits.Study
---@param solve_options polydde.SolveOptions
---@param guess? polydde.State
---@return number[] seeds Each is a value and then a state.
---@return string? failure The first.
local function find_seeds(study, solve_options, guess)
  local settings, seeds, first_failure = study.settings, {}, nil
  solve_options.params, settings.seeds = study.options.params, 0
  for _, guided in ipairs(guess and { true, false } or { false }) do
    for _, value in ipairs { settings.typical, settings.from, settings.to } do
      solve_options.params[study.parameter], solve_options.guess = value, guided and guess or nil
      local found, state = pcall(study.model.equilibrium, study.model, solve_options)
      if found then
        seeds[#seeds + 1], settings.seeds = value, settings.seeds + 1
        table.move(state, 1, #study.model.states, #seeds + 1, seeds)
      else
        first_failure = first_failure or model_error(state)
      end
    end
  end
  return seeds, first_failure
end

---Where the model is not defined, the branch ends and `undefined` keeps the reason.
---@param study polydde.orbits.Study
---@param progress? fun(value: number, branches: integer): boolean?
---@param undefined table<number, string>
---@return function
local function maker(study, progress, undefined)
  local latest, count
  study.options.progress = progress and function()
    return progress(latest, count)
  end
  return function(value, branches)
    latest, count = value, branches
    if progress and progress(value, branches) == false then
      return false
    end
    local defined, plan, period = pcall(study.plan, study, value)
    if defined then
      return plan, period
    end
    undefined[value] = model_error(plan)
  end
end

---@param study polydde.orbits.Study
---@param found table As the bindings give it.
---@param seed_failure? string
local function require_result(study, found, seed_failure)
  local fault = found.error
  if fault and fault.code == "bad_argument" and fault.value then
    check.fail("period: the model repeats after %.15g, which is not quite that", fault.value)
  elseif fault and fault.code ~= "cancelled" then
    study:fail(fault)
  elseif fault or found.branches[1] then
    return
  end
  fault = found.lost_equilibrium or found.lost_cycle
  if fault and fault.code ~= "unsupported" and study.period then
    local cause = study:cause(fault) or "the run fails"
    check.fail("bifurcation: no run settles on a periodic orbit to start from: %s", cause)
  elseif fault then
    study:fail(fault)
  end
  local cause = seed_failure or "those found are all singular"
  check.fail("bifurcation: there is no equilibrium to start from: %s", cause)
end

---@param model polydde.Model
---@param given polydde.BifurcationOptions
---@return polydde.Diagram
return function(model, given)
  Instance.check_model(model, "bifurcation")
  local own, solve_options = options.split(given, "bifurcation", OWN_OPTIONS)
  local study = Study.new(model, "bifurcation", own, solve_options)
  local settings = study.settings
  study.parameter, settings.from, settings.to = read_range(model, own.vary)
  settings.doublings = own.doublings == nil and DEFAULT_DOUBLINGS
    or check.integer(own.doublings, "doublings", 0, MOST_DOUBLINGS)
  settings.max_unstable = own.max_unstable == nil and DEFAULT_UNSTABLE
    or check.integer(own.max_unstable, "max_unstable", 0, MOST_UNSTABLE)
  settings.keep_positive = own.max_unstable == nil
  study.options.max_steps = study.options.max_steps or RUN_STEPS
  solve_options.max_steps = study.options.max_steps
  if own.guess ~= nil then
    model.checked.states:read(own.guess, "guess", check.finite, true)
    if own.period then
      check.fail "guess: a forced model has no equilibria; its branches start from runs"
    end
  end
  local progress = own.progress ~= nil and check.func(own.progress, "progress") or nil
  settings.typical = typical_value(study, settings.from, settings.to)
  local seeds, seed_failure, undefined = {}, nil, {}
  if not own.period then
    seeds, seed_failure = find_seeds(study, solve_options, own.guess)
  end
  local found = native.explore(maker(study, progress, undefined), settings, seeds)
  study.options.progress = nil
  require_result(study, found, seed_failure)
  return Diagram.new(study, found, undefined)
end
