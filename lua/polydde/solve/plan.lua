-- Everything that one run needs, checked, in the form that bindings/plan.c reads.
local Delays = require "polydde.model.delays"
local Instance = require "polydde.instance"
local check = require "polydde.check"
local knots = require "polydde.model.knots"
local options = require "polydde.options"
local times = require "polydde.solve.times"

---@class polydde.Entry One of the model's functions.
---@field call function
---@field p? table
---@field role string
---@field key? string|integer Of the delay or event that it belongs to.
---@field program? userdata If it is compiled.
---@field reads? polydde.Reads Of a lag that takes z.
---@field source? function The user's own, if `call` wraps it.

---@class polydde.Plan
---@field instance polydde.Instance
---@field options polydde.SolveOptions
---@field start number
---@field finish number
---@field at? integer|number[] The times that are kept, ascending.
---@field at_given? integer|number[] The same, as they were asked for.
---@field series polydde.Series[] The data that the model reads.
---@field timeline? polydde.Timeline If events can change p.
---@field algebraic? table<integer, true> These three are set only if they change the equations.
---@field mass? number[] By rows.
---@field order? number[]
---@field nested? boolean Whether any lag reads z.
---@field previous? userdata The run of the solution that is the history.
---@field earlier_p? fun(t: number): table Then the parameters before the start, if they differ.
---@field programs polydde.Entry[] The entries that are compiled.
---@field not_compiled? string
local Plan = {}
Plan.__index = Plan

local MOST_KEPT_DELAYS = 1000000 -- 8 MB of z, past which `keep_delays` must be asked for
local UNLISTED_ATOL = 1e-9 -- Of the states that a table of `atol` leaves out.
local AUTOMATIC_ATOL = -math.huge -- PDD_ATOL_AUTO

---How a message names a function.
---@param entry polydde.Entry
---@return string
function Plan.field(entry)
  if entry.key == nil then
    return entry.role
  elseif entry.role == "output" then
    return "outputs." .. entry.key
  end
  local is_event = entry.role == "when" or entry.role == "apply"
  return (is_event and "events[" .. entry.key .. "]" or Delays.field(entry.key))
    .. "."
    .. entry.role
end

---@param entry polydde.Entry
---@return userdata? program
---@return string|polydde.compiler.Variant # Why not, or what was compiled.
function Plan:bind(entry)
  local checked = self.instance.model.checked
  checked.compiler = checked.compiler or require("polydde.compiler").new(checked.states)
  return checked.compiler:bind(entry.role, entry.call, entry.p, self.instance.delays)
end

---An entry for a function, compiled if that is wanted and possible.
---@param role "rhs"|"when"|"of"|"lag"|"history"
---@param call function
---@param p table
---@param key? string|integer
---@return polydde.Entry
function Plan:entry(role, call, p, key)
  local entry = { role = role, call = call, p = p, key = key, program = false, callback = false }
  if self.options.compile then
    local program, reason = self:bind(entry)
    entry.program = program
    if program and role == "lag" then
      entry.reads = reason.reads
    end
    if role == "history" then -- It is read too seldom for its speed to be worth reporting.
      return entry
    elseif program then
      self.programs[#self.programs + 1] = entry
    else
      self.not_compiled = self.not_compiled or Plan.field(entry) .. ": " .. reason
    end
  end
  return entry
end

---Which function runs as a Lua callback, and why; an error under `compile = true`.
---@return string?
function Plan:refusal()
  local refusal, programs = self.not_compiled, self.programs
  for i = 1, #programs do
    local reason = not refusal and programs[i].program:refusal()
    refusal = reason and Plan.field(programs[i]) .. ": " .. reason or refusal
  end
  if refusal and self.options.compile == true then
    check.fail("compile = true, but this cannot be compiled: %s", refusal)
  end
  return refusal
end

---@param field string One that is built once, from p.
---@return table p
function Plan:p_for(field)
  return self.timeline and self.timeline:watch(self.instance.p, field) or self.instance.p
end

---The entry of an output, made when it is first needed. It sees the p of the time that it is for.
---@param name string
---@return polydde.Entry
function Plan:output(name)
  self.outputs = self.outputs or {}
  if not self.outputs[name] then
    local call, timeline = self.instance.model.checked.outputs.calls[name], self.timeline
    local entry = { role = "output", key = name, call = call, p = self.instance.p }
    if timeline and timeline.versions[2] then
      entry.source, entry.call =
        call, function(t, y, z)
          return call(t, y, z, timeline:at(t))
        end
    elseif self.options.compile then
      entry.program = self:bind(entry)
    end
    self.outputs[name] = entry
  end
  return self.outputs[name]
end

function Plan:add_history()
  local instance = self.instance
  local model = instance.model
  local p = self.timeline and self.timeline:at(self.start) or instance.p
  if model.checked.constant_history then
    self.constant_history = instance:constant_history()
  elseif model.checked.continues then
    self.previous = require("polydde.solution").lend(model.history, self.start)
    self.earlier_p = require "polydde.solve.earlier_params"(self)
  elseif type(model.history) == "function" then
    self.history = self:entry("history", model.history, p)
  else
    self.history = { role = "history", call = instance:history_function(), p = p }
  end
  self.initial = model.initial and instance:initial(self.start)
end

---@param call fun(p: table): number[]|number
---@param field string
---@return number[]
function Plan:times_from(call, field)
  return check.times(call(self:p_for(field)), field)
end

---@param events polydde.Event[]
function Plan:add_events(events)
  local instance = self.instance
  self.events = {}
  for i, event in ipairs(events) do
    self.events[i] = {
      at = type(event.at) == "function" and self:times_from(event.at, ("events[%d].at"):format(i))
        or event.at,
      direction = event.direction,
      stop = event.stop,
      when = event.when and self:entry("when", event.when, instance.p, i),
      apply = event.apply and { call = self.timeline:applier(instance, i), p = instance.p },
    }
  end
end

---@param at integer|number[]
function Plan:add_kept_times(at)
  self.at_given, self.at = times.kept(at, self.start, self.finish, self.state_count)
  local outputs, values = self.instance.model.checked.outputs, times.count(at) * self.delays.count
  local keep = outputs and outputs.any_reads_z or self.options.keep_delays
  if keep or keep == nil and values <= MOST_KEPT_DELAYS then
    check.limit(values, "keep_delays", "values")
    self.keep_delays = true
  end
end

---@param progress fun(t: number, fraction: number): boolean?
function Plan:add_progress(progress)
  local start, span = self.start, self.finish - self.start
  self.progress = {
    call = function(t)
      return progress(t, (t - start) / span) == false
    end,
  }
end

function Plan:add_tolerances()
  local atol, states = self.options.atol, self.instance.states
  if type(atol) == "table" then
    self.atol_by_state = states:read(atol, "atol", check.non_negative, true)
    for position = 1, states.count do
      self.atol_by_state[position] = self.atol_by_state[position] or UNLISTED_ATOL
    end
  elseif self.options.without_atol then
    self.atol_by_state = {}
    for position = 1, states.count do
      self.atol_by_state[position] = AUTOMATIC_ATOL
    end
    for _, position in ipairs(self.options.without_atol) do
      self.atol_by_state[position] = 0
    end
  end
end

---@param model polydde.Model
---@param merged polydde.SolveOptions
---@param locates_switches boolean
---@return polydde.Plan
local function new(model, merged, locates_switches)
  local checked, tspan = model.checked, merged.tspan or options.tspan(model.tspan, "tspan")
  local timeline = checked.applies and require("polydde.solve.timeline").new() or nil
  local instance = Instance.new(model, merged.params, timeline)
  -- Each step is taken only if it has work, since a small solve is over in microseconds.
  local plan = setmetatable({
    instance = instance,
    options = merged,
    timeline = timeline,
    start = tspan[1] + 0.0,
    finish = tspan[2] + 0.0,
    state_count = checked.states.count,
    named = checked.states.named,
    delays = instance.delays,
    programs = { nil },
    not_compiled = not merged.compile and "compile = false" or nil,
    -- Named here so that the table is made at its full size.
    rhs = nil,
    constant_history = nil,
    jumps = nil,
    series = nil,
  }, Plan)
  if merged.at then
    plan:add_kept_times(merged.at)
  end
  if merged.progress then
    plan:add_progress(merged.progress)
  end
  if type(merged.atol) == "table" or merged.without_atol then
    plan:add_tolerances()
  end
  plan.rhs = plan:entry("rhs", model.rhs, instance.p)
  plan:add_history()
  if instance.delays.has_functions then
    require "polydde.solve.delay_functions"(plan)
  end
  if checked.has_left_side then
    require("polydde.model.equations").add_to(plan)
  end
  if model.events[1] then
    plan:add_events(model.events)
  end
  local jumps = model.jumps
  jumps = type(jumps) == "function" and plan:times_from(jumps, "jumps") or jumps
  plan.jumps, plan.series = knots.find(plan, jumps, locates_switches)
  if merged.compile == true then
    plan:refusal()
  end
  return plan
end

---For an analysis, which is told the knots of every series as jumps.
---@param model polydde.Model
---@param merged polydde.SolveOptions
---@return polydde.Plan
function Plan.new(model, merged)
  return new(model, merged, false)
end

---@param model polydde.Model
---@param merged polydde.SolveOptions
---@return polydde.Plan
function Plan.for_solve(model, merged)
  return new(model, merged, true)
end

-- The bindings call the rest.

---@return polydde.State y
---@return (string|integer)[] y_keys
---@return table z
---@return (string|integer)[] z_keys
---@return table z_parts
---@return function? direct
function Plan:views()
  local states, delays = self.instance.states, self.instance.delays
  local y, z, parts = states:view {}, delays:view {}, {}
  for position, key in ipairs(delays.keys) do
    parts[position] = delays.whole[key] and z[key] or false
  end
  local direct = not self.rhs.program and require "polydde.solve.direct"(self.instance, y, z)
  return y, states.keys, z, delays.keys, parts, direct
end

---@param t number
---@return table p As it was at that time.
function Plan:p_at(t)
  if self.earlier_p and t < self.start then
    return self.earlier_p(t)
  end
  return self.timeline and self.timeline:at(t) or self.instance.p
end

---Results that are neither plain numbers nor a plain table: made so, or refused.
---@param entry polydde.Entry
---@param t number
---@param ... any
---@return number|number[]
function Plan:repair(entry, t, ...)
  local call = entry.source or entry.call
  local field = require("polydde.solve.messages").result_of(call, Plan.field(entry), t)
  if entry.role == "rhs" or entry.role == "history" then
    return Instance.results(self.instance.states, field, ...)
  elseif select("#", ...) > 1 then
    check.fail("%s: expected one number, got %d values", field, select("#", ...))
  end
  local hint = entry.role == "when" and " that crosses zero" or ""
  check.expected(field, "a number" .. hint, (...))
end

return Plan
