-- model:cycle: the periodic orbit that the solution settles on.
local Study = require "polydde.orbits.study"
local check = require "polydde.check"
local messages = require "polydde.solve.messages"
local native = require "polydde.native.orbits"
local options = require "polydde.options"

---@class polydde.CycleOptions: polydde.SolveOptions
---@field period? number|fun(p: table): number Of the forcing. It is found if the forcing is smooth.
---@field count? integer How many multipliers; 6.

local IRREGULAR = "; it may be chaotic or quasi-periodic, or need a longer tspan"

---@param model polydde.Model
---@param given? polydde.CycleOptions
---@return polydde.Cycle
return function(model, given)
  local own, solve_options =
    options.split(given == nil and {} or given, "cycle", { "period", "count" })
  local study = Study.new(model, "cycle", own, solve_options)
  local raw, fault = native.cycle(study:maker(), study.settings)
  if raw then
    return require "polydde.orbits.object"(study, raw)
  elseif fault.code == "no_convergence" and fault.t and fault.detail then
    local format = "cycle: the solution settles on no periodic orbit by t = %s: %s%s"
    local hint = fault.detail == "it does not repeat" and IRREGULAR or ""
    check.fail(format, messages.short(fault.t), fault.detail, hint)
  elseif fault.t then
    error(messages.failure(study.last, fault), 0)
  end
  study:fail(fault)
end
