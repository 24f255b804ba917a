-- The checks of a model's events.
local check = require "polydde.check"

---@class polydde.Event
---@field at? number[]|number|fun(p: table): number[]|number When it fires. Either this,
---@field when? fun(t: number, y: polydde.State, z: table, p: table): number or where this is zero.
---@field direction? -1|0|1|"both" Of `when`: downwards, both (the default) or upwards.
---@field name? string
---@field stop? boolean Ends the run.
---@field apply? fun(t: number, y: polydde.State, p: table) May assign to y and p.

local FIELDS = { "at", "when", "direction", "name", "stop", "apply" }
local OPTIONAL = {
  when = check.func,
  name = check.string,
  stop = check.boolean,
  apply = check.func,
  at = function(times, field)
    return type(times) == "function" and times or check.times(times, field)
  end,
  direction = function(direction, field)
    return direction == "both" and 0 or check.integer(direction, field, -1, 1)
  end,
}

---@param declared any
---@param field string
---@return polydde.Event
local function check_event(declared, field)
  local event = {}
  for name, value in pairs(check.fields(declared, field, FIELDS)) do
    event[name] = OPTIONAL[name](value, field .. "." .. name)
  end
  if (event.at == nil) == (event.when == nil) then
    local given = event.at and "both" or "neither"
    check.fail("%s: expected one of `at` and `when`, got %s", field, given)
  elseif event.at and event.direction then
    check.fail("%s: `direction` goes with `when`, not with `at`", field)
  end
  return event
end

---@param declared any
---@return polydde.Event[]
return function(declared)
  local events = {}
  for i, event in ipairs(check.list(declared, "events", "events")) do
    events[i] = check_event(event, ("events[%d]"):format(i))
  end
  return events
end
