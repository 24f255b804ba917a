-- A periodic orbit that can be read at any time.
local check = require "polydde.check"
local reader = require "polydde.orbits.reader"

---@class polydde.Cycle Calling it with a time gives the state, with the outputs.
---@field kind "cycle"
---@field period number
---@field min polydde.State
---@field max polydde.State
---@field stable boolean
---@field multipliers polydde.Multipliers
---@field warnings string[]
local Cycle = {}

local DEFAULT_SAMPLES = 1001

---@type table<polydde.Cycle, { at: function, start: number, names: string[] }>
local private = setmetatable({}, { __mode = "k" })

local metatable = { __index = Cycle, __name = "polydde.cycle" }

---@param t number
---@return polydde.State
function metatable:__call(t)
  return private[self].at(check.finite(t, "cycle(t)"))
end

---The columns `t` and one for each state and output, over one period.
---@param count? integer Of even times; 1001.
---@return polydde.Columns
function Cycle:sample(count)
  local own = private[self] or check.fail "sample: call it with a colon, as cycle:sample()"
  count = count == nil and DEFAULT_SAMPLES or check.integer(count, "sample", 2)
  check.limit(count * #own.names, "sample (times multiplied by states)", "values")
  local columns = { t = {} }
  for _, name in ipairs(own.names) do
    columns[name] = {}
  end
  for i = 1, count do
    columns.t[i] = own.start + self.period * (i - 1) / (count - 1)
    local row = own.at(columns.t[i])
    for _, name in ipairs(own.names) do
      columns[name][i] = row[name]
    end
  end
  return columns
end

---@param study polydde.orbits.Study
---@param raw polydde.orbits.Raw
---@return polydde.Cycle
return function(study, raw)
  local multipliers = reader.multipliers(study, raw)
  local cycle = {
    kind = "cycle",
    period = raw.period,
    stable = multipliers.stable,
    multipliers = multipliers,
    warnings = multipliers.warnings,
  }
  cycle.min, cycle.max = reader.extremes(study, raw)
  private[cycle] = {
    at = reader.evaluator(study, raw),
    start = study.last.start,
    names = study.model.checked.columns,
  }
  return setmetatable(cycle, metatable)
end
