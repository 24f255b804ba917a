-- An orbit from the bindings in the model's own terms: named states, outputs and multipliers.
local Instance = require "polydde.instance"
local check = require "polydde.check"
local native = require "polydde.native.orbits"

---@class polydde.orbits.Raw As the bindings give it.
---@field value number
---@field period? number
---@field min number[]
---@field max number[]
---@field unstable integer
---@field spectrum { re: number, im: number }[]
---@field bound number
---@field uncertainty number
---@field handle userdata

---@class polydde.Multipliers Largest first, with im >= 0, and none that is trivially 1.
---@field [integer] { re: number, im: number }
---@field bound number Every multiplier of a greater modulus is in the list.
---@field stable boolean None lies outside the unit circle.
---@field warnings string[]

local reader = {}

local SAMPLES_PER_INTERVAL = 8

-- The accuracy that multipliers are expected to have, in tolerances.
local EXPECTED = 10

---@param study polydde.orbits.Study
---@param value number
---@return polydde.Instance
local function instance_at(study, value)
  if study.parameter then
    study.options.params[study.parameter] = value
  end
  return Instance.new(study.model, study.options.params)
end

---@param instance polydde.Instance
---@param name string
---@param t number
---@param y number[]
---@param z? number[]
---@return number
local function output_at(instance, name, t, y, z)
  local call = instance.model.checked.outputs.calls[name]
  local value = call(t, instance.states:view(y), instance.delays:view(z or {}), instance.p)
  return type(value) == "number" and value or check.expected("outputs." .. name, "a number", value)
end

---The state with the outputs, as a function of time.
---@param study polydde.orbits.Study
---@param raw polydde.orbits.Raw
---@return fun(t: number): polydde.State
function reader.evaluator(study, raw)
  local checked, start = study.model.checked, study.last.start
  local instance = checked.outputs and instance_at(study, raw.value)
  return function(t)
    local y, z = native.read(raw.handle, raw.period and (t - start) / raw.period or 0)
    local row = checked.states:view(y)
    for _, name in ipairs(instance and checked.outputs.names or {}) do
      rawset(row, name, output_at(instance, name, t, y, z))
    end
    return instance and setmetatable(row, checked.outputs.row_metatable) or row
  end
end

---@param raw polydde.orbits.Raw
---@return number[] phases
local function sampled_phases(raw)
  local mesh, phases = native.mesh(raw.handle), {}
  for i = 2, #mesh do
    for part = 0, SAMPLES_PER_INTERVAL - 1 do
      phases[#phases + 1] = mesh[i - 1] + (mesh[i] - mesh[i - 1]) * part / SAMPLES_PER_INTERVAL
    end
  end
  phases[#phases + 1] = 1
  return phases
end

---The least and greatest value of each state and output.
---@param study polydde.orbits.Study
---@param raw polydde.orbits.Raw
---@return polydde.State least
---@return polydde.State greatest
function reader.extremes(study, raw)
  local checked, start = study.model.checked, study.last.start
  local least, greatest = checked.states:view(raw.min), checked.states:view(raw.max)
  if not checked.outputs then
    return least, greatest
  end
  local instance, phases = instance_at(study, raw.value), sampled_phases(raw)
  for _, name in ipairs(checked.outputs.names) do
    local low, high = require("polydde.solve.extremes").of(function(asked)
      local values = {}
      for i, phase in ipairs(asked) do
        local t = start + phase * (raw.period or 0)
        values[i] = output_at(instance, name, t, native.read(raw.handle, phase))
      end
      return values
    end, phases)
    rawset(least, name, low)
    rawset(greatest, name, high)
  end
  local metatable = checked.outputs.row_metatable
  return setmetatable(least, metatable), setmetatable(greatest, metatable)
end

---@param study polydde.orbits.Study
---@param raw polydde.orbits.Raw
---@return string? # Why the multipliers are less accurate than the tolerance suggests.
function reader.doubt(study, raw)
  local format = "the multipliers are accurate to about %.0e only, because a kernel has a long tail"
    .. " or the orbit is very sensitive"
  return raw.uncertainty > EXPECTED * study.settings.tolerance and format:format(raw.uncertainty)
    or nil
end

---@param study polydde.orbits.Study
---@param raw polydde.orbits.Raw
---@return polydde.Multipliers
function reader.multipliers(study, raw)
  local count = math.min(#raw.spectrum, study.settings.count)
  local list, left_out = table.move(raw.spectrum, 1, count, 1, {}), raw.spectrum[count + 1]
  list.bound = left_out and math.sqrt(left_out.re ^ 2 + left_out.im ^ 2) or raw.bound
  list.stable, list.warnings = raw.unstable == 0, { reader.doubt(study, raw) }
  return list
end

return reader
