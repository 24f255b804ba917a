-- Divides the data into groups, each with its observations, covariates and doses: one solve each.
local check = require "polydde.check"
local clock = require "polydde.fit.clock"
local doses = require "polydde.fit.doses"
local nonmem = require "polydde.fit.nonmem"
local observations = require "polydde.fit.observations"

---@class polydde.fit.Group
---@field name? string Nothing if the data have no groups.
---@field header? string Of the column of groups.
---@field rows integer[]
---@field model polydde.Model With its doses.
---@field covariates table<string, any>
---@field observations polydde.fit.Observation[] Target after target.
---@field held_out integer[] Rows that would be observations but for `from` and `to`.
---@field first_dose? number
---@field times number[] Of the observations: distinct and ascending.
---@field segments polydde.fit.Segment[]
---@field first integer The positions of its observations among all.
---@field last integer

---@class polydde.fit.Segment A group's observations of one target.
---@field name string
---@field family polydde.fit.Family
---@field offset integer How many of the group's come before them.
---@field places integer[] Of their times, among the group's.

---@class polydde.fit.Design What every group is made from.
---@field model polydde.Model
---@field records polydde.fit.Records
---@field layout polydde.fit.Layout
---@field targets polydde.fit.Target[]
---@field options polydde.FitOptions
---@field start number
---@field warnings string[]
---@field routes? polydde.fit.Route[]

local JUST_AFTER = 1e-10 -- Of a group's times: more than rounding, and less than a fit resolves.

---@param records polydde.fit.Records
---@param header? string
---@return polydde.fit.Group[] # In the order of the file, with `name` and `rows`.
local function divide(records, header)
  if not header then
    return { { rows = records.rows } }
  end
  local groups, by_name, first_line = {}, {}, {}
  for _, row in ipairs(records.rows) do
    local name = records.contents.cells[header][row]
    if name == "" then
      records:fail(row, "this row has no group in column %s", check.describe(header))
    elseif not by_name[name] then
      by_name[name] = { name = name, header = header, rows = {} }
      groups[#groups + 1] = by_name[name]
    end
    table.insert(by_name[name].rows, row)
    first_line[name] = math.min(first_line[name] or math.huge, records.contents.lines[row])
  end
  table.sort(groups, function(a, b)
    return first_line[a.name] < first_line[b.name]
  end)
  return groups
end

---@param design polydde.fit.Design
---@param group polydde.fit.Group
---@param name string The parameter.
---@param column any
---@return number|string
local function covariate(design, group, name, column)
  local records, field = design.records, "covariates." .. name
  local kind = type(check.parameter(name, "covariates", design.model.params))
  if kind ~= "number" and kind ~= "string" then
    check.expected(field, "a parameter that is a number or a string", design.model.params[name])
  end
  local header, found = records:header(column, field), nil
  local is_amount = header == design.layout.amt and not design.routes[1]
  for _, row in ipairs(group.rows) do
    local value = records[kind == "string" and "text" or "number"](records, header, row)
    value = not (is_amount and value == 0) and value or nil
    local beyond = value and is_amount and nonmem.beyond_bolus(records, design.layout, row)
    if beyond then
      records:fail(row, "%s: a parameter cannot follow %s; give `doses` (--dose)", field, beyond)
    elseif value and is_amount and (found or records.t[row] ~= design.start) then
      local problem = "%s: this dose is not the only one, at the start; give `doses` (--dose)"
      records:fail(row, problem, field)
    elseif value and found and value ~= found then
      local problem = "%s: column %s has both %s and %s, but must be constant in each group"
      local name_of, remedy = check.describe, group.name and "" or "; give `group` (--group)"
      records:fail(row, problem .. remedy, field, name_of(header), name_of(found), name_of(value))
    end
    found = found or value
  end
  return found
    or records:fail(group.rows[1], "%s: column %s has no value", field, check.describe(header))
end

---@param design polydde.fit.Design
---@param row integer
---@param among table<integer, true>
---@return boolean
local function is_observed(design, row, among)
  for _, route in ipairs(design.routes) do
    if route.rows[row] then
      return false
    end
  end
  return among[row] and nonmem.is_observation(design.records, design.layout, row)
end

---@param design polydde.fit.Design
---@param group polydde.fit.Group Is given `held_out`.
---@return polydde.fit.Observation[]
local function gather(design, group)
  local records, rows, list = design.records, {}, {}
  group.held_out = {}
  for _, row in ipairs(group.rows) do
    rows[#rows + 1] = is_observed(design, row, records.wanted) and row or nil
    group.held_out[#group.held_out + 1] = is_observed(design, row, records.held_out) and row or nil
  end
  for _, target in ipairs(design.targets) do
    for _, row in ipairs(rows) do
      if not target.rows or target.rows[row] then
        list[#list + 1] = observations.read(design.records, design.layout, target, row)
      end
    end
  end
  return list
end

---@param t number
---@return string # The same for times that differ only by rounding, as 0.1 + 2 * 0.1 and 0.3 do.
local function instant(t)
  return ("%.13g"):format(t)
end

---A sample that is listed before a dose of the same time was taken before it, as in NONMEM. A
---solution has only the value after an event, so that dose and the samples after it wait a moment.
---@param group polydde.fit.Group
---@param list polydde.fit.Dose[]
---@param records polydde.fit.Records
local function order_with_doses(group, list, records)
  local at, lines = {}, records.contents.lines
  local moment = JUST_AFTER
    * math.max(math.abs(records.t[group.rows[1]]), math.abs(records.t[group.rows[#group.rows]]))
  for _, o in ipairs(group.observations) do
    local key = instant(o.t)
    at[key] = at[key] or {}
    table.insert(at[key], o)
  end
  for _, dose in ipairs(list) do
    local t, is_repeat, after = dose.t, dose.t ~= records.t[dose.row], {}
    local samples = at[instant(t)] or {}
    for _, o in ipairs(samples) do
      after[#after + 1] = not is_repeat and lines[o.row] > lines[dose.row] and o or nil
    end
    if dose.duration == 0 and #after < #samples then
      dose.t = t + moment
      for _, o in ipairs(after) do
        o.t = dose.t
      end
    end
    group.first_dose = math.min(group.first_dose or math.huge, dose.t)
  end
end

---@param design polydde.fit.Design
---@param group polydde.fit.Group
local function complete(design, group)
  local records, given = design.records, design.options.covariates or {}
  nonmem.refuse_resets(records, design.layout, group.rows)
  group.covariates = {}
  for name, column in pairs(check.table(given, "covariates")) do
    group.covariates[name] =
      covariate(design, group, check.string(name, "covariates: a key"), column)
  end
  local list = doses.gather(records, design.layout, design.routes, group.rows, design.start)
  if design.routes[1] or design.layout.amt then
    clock.check(records, design.layout, group.rows, design.options.time ~= nil)
  end
  order_with_doses(group, list, records)
  group.model = list[1] and doses.model(design.model, list) or design.model
end

---@param design polydde.fit.Design
---@param groups polydde.fit.Group[]
local function check_targets(design, groups)
  local records, rows = design.records, {}
  for _, target in ipairs(design.targets) do
    rows[target] = {}
  end
  for _, group in ipairs(groups) do
    for _, o in ipairs(group.observations) do
      table.insert(rows[o.target], o.row)
    end
  end
  for _, target in ipairs(design.targets) do
    local advice = (design.layout.dvid or target.column == design.layout.dv)
      and nonmem.mixed_endpoints(records, design.layout, rows[target])
    if advice then
      records:fail(nil, "%s", advice)
    elseif not rows[target][1] then
      table.insert(
        design.warnings,
        ("%s: %s has no observation to fit"):format(records.contents.source, target.column)
      )
    end
  end
end

---@param design polydde.fit.Design
---@param format string
---@param names string[]
local function warn_of(design, format, names)
  if names[1] then
    table.insert(
      design.warnings,
      design.records.contents.source .. ": " .. format:format(check.join(names))
    )
  end
end

---@param design polydde.fit.Design
---@return polydde.fit.Group[] # At least one, and each with an observation.
return function(design)
  local records, given, groups, empty, undosed = design.records, design.options.group, {}, {}, {}
  design.routes = doses.routes(design.options.doses, records, design.layout, design.model)
  local header = given == nil and design.layout.id or given and records:header(given, "group")
  for _, group in ipairs(divide(records, header)) do
    group.observations = gather(design, group)
    if group.observations[1] then
      complete(design, group)
      groups[#groups + 1] = group
      undosed[#undosed + 1] = design.routes[1] and not group.first_dose and group.name or nil
    else
      empty[#empty + 1] = group.name
    end
  end
  if not groups[1] then
    records:fail(
      nil,
      "every observation is missing%s",
      design.routes[1] and ", or is in a row with a dose" or ""
    )
  end
  check_targets(design, groups)
  warn_of(design, "groups without an observation were left out: %s", empty)
  warn_of(design, "these groups have no dose: %s", undosed)
  return groups
end
