-- A cell of the data as an observation: its value, its weight, and whether it is censored.
local check = require "polydde.check"
local numbers = require "polydde.series.numbers"

---@class polydde.fit.Observation
---@field target polydde.fit.Target
---@field family polydde.fit.Family
---@field row integer
---@field t number
---@field value number As it was measured; if it is censored, the limit.
---@field y number The same, or its logarithm where those are compared.
---@field side? -1|1 If it is only known to be below the limit, or above it.
---@field weight number
---@field spread integer The position of its spread, or 0.

local observations = {}

local BELOW_LIMIT = { blq = true, bql = true, bloq = true, loq = true, lloq = true, lod = true }
local SIDES = { ["<"] = -1, ["<="] = -1, ["≤"] = -1, [">"] = 1, [">="] = 1, ["≥"] = 1 }
local LARGEST_COUNT_LIMIT = 1e4 -- The chances of all smaller counts are summed at every step.

---@param records polydde.fit.Records
---@param target polydde.fit.Target
---@param row integer
---@return number
local function required_limit(records, target, row)
  local problem = "%s is below the limit of quantification; give that limit, as a number or a"
    .. " column: loq = X (--loq X)"
  return target.loq(row) or records:fail(row, problem, check.describe(target.column))
end

---@param records polydde.fit.Records
---@param target polydde.fit.Target
---@param row integer
---@param text string Such as "<0.1" or "BLQ".
---@return number limit
---@return integer side
local function marked(records, target, row, text)
  local sign, rest = text:match "^([<>]=?)%s*(.*)$"
  if not sign then
    sign, rest = text:match "^(\226\137[\164\165])%s*(.*)$"
  end
  local limit = sign and numbers.parse(rest, records.contents.decimal)
  if limit then
    local is_inclusive = target.family.counts and #sign > 1
    return is_inclusive and limit // 1 + 1 or limit, SIDES[sign]
  elseif SIDES[sign] ~= 1 and BELOW_LIMIT[(rest or text):lower()] then
    return required_limit(records, target, row), -1
  end
  return records:number(target.column, row) -- It raises the error.
end

---@param records polydde.fit.Records
---@param layout polydde.fit.Layout
---@param target polydde.fit.Target
---@param row integer
---@return number? value Nothing if it is missing.
---@return integer? side
local function measured(records, layout, target, row)
  local value, text = records:cell(target.column, row)
  if text then
    return marked(records, target, row, text)
  elseif (records:number(layout.blq, row) or 0) ~= 0 and (value or target.column == layout.dv) then
    return required_limit(records, target, row), -1
  end
  local flag, limit = records:number(layout.cens, row) or 0, target.loq(row)
  if value and flag ~= 0 then
    return value, flag > 0 and -1 or 1
  elseif value and limit and value < limit then
    return limit, -1
  end
  return value
end

---@param records polydde.fit.Records
---@param o polydde.fit.Observation
local function check_count(records, o)
  local name, column = o.family.name, check.describe(o.target.column)
  if o.side == 1 then
    records:fail(
      o.row,
      "%s: a count that is only known to be above a limit is not supported",
      column
    )
  elseif o.side and not (o.value > 0 and o.value <= LARGEST_COUNT_LIMIT) then
    records:fail(
      o.row,
      "%s: the limit of a count must be from 1 to %d",
      column,
      LARGEST_COUNT_LIMIT
    )
  elseif not o.side and (o.value < 0 or o.value % 1 ~= 0) then
    local problem = "%s noise needs counts, whole numbers from 0, but %s has %s"
    records:fail(o.row, problem, name, column, check.describe(o.value))
  end
  o.y = -(-o.value // 1)
end

---@param records polydde.fit.Records
---@param layout polydde.fit.Layout
---@param target polydde.fit.Target
---@param row integer
---@return polydde.fit.Observation? # Nothing if it is missing or has no weight.
function observations.read(records, layout, target, row)
  local value, side = measured(records, layout, target, row)
  local weight = value and target.weight(row, value) or 0
  if weight == 0 then
    return nil
  end
  local bound = side and records:number(layout.limit, row)
  if bound and not (side == -1 and bound <= 0 and (target.family.log or target.family.counts)) then
    local problem = "censoring between two limits is not supported; remove %s to censor on one side"
    records:fail(row, problem, layout.limit)
  end
  local family, t = target.family, records.t[row]
  local o = { target = target, family = family, row = row, t = t, value = value, side = side }
  o.weight, o.y = weight + 0.0, family.log and math.log(value) or value
  if family.counts then
    check_count(records, o)
  end
  return o
end

---@param group polydde.fit.Group
function observations.require_logarithms(group)
  for _, o in ipairs(group.observations) do
    if o.family.log and o.value <= 0 then
      local place = group.name and " in group " .. check.describe(group.name) or ""
      local where = ("log: %s at t = %s%s"):format(o.target.column, check.describe(o.t), place)
      local remedy = "give the limit of quantification as `loq`, or mark it missing"
      check.expected(where, ("an observation > 0 (%s)"):format(remedy), o.value)
    end
  end
end

return observations
