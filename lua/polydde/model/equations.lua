-- The left side of the equations: `algebraic`, `mass` and `order`. Each check gives nothing if the
-- field changes nothing, so that the analyses see an ordinary model.
local check = require "polydde.check"

local equations = {}

---@param declared any
---@param states polydde.States
---@return table<integer, true>? by_position
function equations.algebraic(declared, states)
  local flags = {}
  for i, key in ipairs(check.list(declared, "algebraic", "states")) do
    local position = states:position(key, ("algebraic[%d]"):format(i))
    if flags[position] then
      check.fail('algebraic: "%s" is named twice', states.names[position])
    end
    flags[position] = true
  end
  return next(flags) and flags
end

---@param declared any
---@param states polydde.States
---@return number[]? by_rows
function equations.mass(declared, states)
  local count, entries, is_identity = states.count, {}, true
  if #check.list(declared, "mass") ~= count then
    check.fail("mass: expected a row for each of the %d states, got %d", count, #declared)
  end
  check.limit(count * count, "mass", "values")
  for i = 1, count do
    local row = check.numbers(declared[i], ("mass[%d]"):format(i))
    if #row ~= count then
      check.fail("mass[%d]: expected a number for each of the %d states, got %d", i, count, #row)
    end
    for j, entry in ipairs(row) do
      entries[#entries + 1], is_identity = entry, is_identity and entry == (i == j and 1 or 0)
    end
  end
  return not is_identity and entries or nil
end

---@param value any
---@param field string
---@return number
local function check_order(value, field)
  if not (check.is_finite(value) and value > 0 and value <= 1) then
    check.expected(field, "an order above 0 and at most 1", value)
  end
  return value
end

---@param declared any A table by state, or one number for them all.
---@param states polydde.States
---@return number[]? by_position
function equations.order(declared, states)
  local common = type(declared) == "number" and check_order(declared, "order")
  local orders = common and {} or states:read(declared, "order", check_order, true)
  local is_fractional = false
  for position = 1, states.count do
    orders[position] =
      check_order(orders[position] or common or 1, "order." .. states.names[position])
    is_fractional = is_fractional or orders[position] < 1
  end
  return is_fractional and orders or nil
end

---@param plan polydde.Plan
function equations.add_to(plan)
  local model = plan.instance.model
  for _, field in ipairs { "algebraic", "mass", "order" } do
    local declared = model[field]
    if type(declared) == "function" then
      plan[field] = equations[field](declared(plan:p_for(field)), plan.instance.states)
    elseif declared then
      plan[field] = equations[field](declared, plan.instance.states)
    end
  end
end

---@param plan polydde.Plan
---@return boolean
local function has_kernel_over_derivative(plan)
  for _, entry in ipairs(plan.delays.entries) do
    if entry.kernel and entry.derivative then
      return true
    end
  end
  return false
end

local DESCRIPTIONS = {
  algebraic = "`algebraic` states",
  mass = "a `mass` matrix",
  order = "a fractional `order`",
  nested = "a `lag` that reads z",
  previous = "a solution as its `history`",
  neutral_kernel = "a `kernel` over a `derivative`",
}

---Raises an error if the plan has any of these kinds of equation.
---@param plan polydde.Plan
---@param analysis string Its name.
---@param kinds ("algebraic"|"mass"|"order"|"nested"|"previous"|"neutral_kernel")[]
function equations.refuse(plan, analysis, kinds)
  for _, kind in ipairs(kinds) do
    if plan[kind] or kind == "neutral_kernel" and has_kernel_over_derivative(plan) then
      check.fail("%s: a model with %s is not supported", analysis, DESCRIPTIONS[kind])
    end
  end
end

return equations
