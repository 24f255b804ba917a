-- Output times: which are asked for, and which the core is to keep.
local check = require "polydde.check"
local is_ascending = require("polydde.native.solve").is_ascending

local times = {}

times.DEFAULT_COUNT = 1001

local ROUNDING = 2 ^ -50

---@param asked integer|number[]
---@return integer
function times.count(asked)
  return type(asked) == "table" and #asked or asked
end

---Takes a time that passes `last` only by rounding, as 3 * 0.1 passes 0.3, to mean `last`.
---@param t number
---@param last number
---@return number
function times.snap(t, last)
  return t > last and t - last <= ROUNDING * math.abs(last) and last or t
end

---@param list number[]
---@return number[]
local function ascending_distinct(list)
  local sorted, distinct = table.move(list, 1, #list, 1, {}), {}
  table.sort(sorted)
  for _, t in ipairs(sorted) do
    if t ~= distinct[#distinct] then
      distinct[#distinct + 1] = t
    end
  end
  return distinct
end

---@param at integer|number[] The option, with its type checked.
---@param start number
---@param finish number
---@param state_count integer
---@return integer|number[] given
---@return integer|number[] ascending
function times.kept(at, start, finish, state_count)
  check.limit(times.count(at) * state_count, "at (times multiplied by states)", "values")
  if type(at) ~= "table" then
    return at, at
  elseif not at[1] then
    check.fail("at: expected at least one time, got an empty list")
  elseif is_ascending(at) and at[1] >= start and at[#at] <= finish then
    return at, at
  end
  local given, in_order = {}, true
  for i, t in ipairs(at) do
    given[i] = times.snap(t, finish)
    if given[i] < start or given[i] > finish then
      local span = ("%s to %s"):format(check.describe(start), check.describe(finish))
      check.fail("at: %s is outside tspan, %s", check.describe(t), span)
    end
    in_order = in_order and (i == 1 or given[i - 1] < given[i])
  end
  return given, in_order and given or ascending_distinct(given)
end

return times
