-- Doses from rows of the data, and the model that a group's doses make of the user's.
local check = require "polydde.check"
local nonmem = require "polydde.fit.nonmem"

---@class polydde.Doses
---@field state string What the amount is added to.
---@field amount string The column. A row with an amount other than 0 is a dose.
---@field where? table Only the rows with these values.

---@class polydde.fit.Route
---@field state integer
---@field amount string
---@field rows table<integer, true>

---@class polydde.fit.Dose
---@field t number
---@field state integer
---@field amount number
---@field duration number 0 for a bolus.
---@field row integer

local doses = {}

local FIELDS = { "state", "amount", "where" }

---@param records polydde.fit.Records
---@param layout polydde.fit.Layout
---@param route polydde.fit.Route
local function check_route(records, layout, route)
  local rows = {}
  for _, row in ipairs(records.rows) do
    route.rows[row] = route.rows[row] and (records:number(route.amount, row) or 0) ~= 0 or nil
    rows[#rows + 1] = route.rows[row] and row or nil
  end
  local cmt = nonmem.kinds(records, layout.adm, rows)[2] and layout.adm or layout.cmt
  local compartments = nonmem.kinds(records, cmt, rows)
  if not rows[1] then
    records:fail(
      nil,
      "doses: no row that is kept has an amount in %s",
      check.describe(route.amount)
    )
  elseif compartments[2] then
    local problem = "doses go to several compartments (%s is %s); give a list of doses, each with"
      .. " where = { %s = N } (--dose STATE=%s:%s=N)"
    records:fail(nil, problem, cmt, check.join(compartments), cmt, route.amount, cmt)
  end
end

---@param given any The option `doses`.
---@param records polydde.fit.Records
---@param layout polydde.fit.Layout
---@param model polydde.Model
---@return polydde.fit.Route[]
function doses.routes(given, records, layout, model)
  local routes = {}
  local list = not given and {} or check.table(given, "doses")[1] and given or { given }
  for i, entry in ipairs(check.list(list, "doses")) do
    check.fields(entry, "doses", FIELDS)
    routes[i] = {
      state = model.checked.states:position(entry.state, "doses.state"),
      amount = records:header(entry.amount, "doses.amount"),
      rows = records:matching(entry.where, "doses.where"),
    }
    check_route(records, layout, routes[i])
  end
  return routes
end

---@param records polydde.fit.Records
---@param layout polydde.fit.Layout
---@param route polydde.fit.Route
---@param row integer
---@param list polydde.fit.Dose[] Is added to, with the repeats that ADDL and II ask for.
local function add_row(records, layout, route, row, list)
  local amount, values = records:number(route.amount, row), {}
  for _, role in ipairs { "rate", "dur", "addl", "ii" } do
    values[role] = records:number(layout[role], row) or 0
  end
  if amount < 0 then
    records:fail(row, "a dose must not be negative, got %g", amount)
  elseif values.rate < 0 or values.dur < 0 then
    records:fail(row, "a rate or duration below 0, to be estimated, is not supported")
  elseif values.addl < 0 or values.addl % 1 ~= 0 or (values.addl > 0 and values.ii <= 0) then
    records:fail(row, "%s must be a count of further doses, with their interval in II", layout.addl)
  end
  check.limit(#list + values.addl, "doses", "events")
  local duration = values.rate > 0 and amount / values.rate or values.dur
  for repeated = 0, values.addl do
    local t = records.t[row] + repeated * values.ii
    list[#list + 1] =
      { t = t, state = route.state, amount = amount, duration = duration, row = row }
  end
end

---Where the clock starts again, the rows are of another subject or occasion, whose doses would
---otherwise be added to the first's.
---@param records polydde.fit.Records
---@param rows integer[] Of one group.
---@param list polydde.fit.Dose[]
local function refuse_restarts(records, rows, list)
  local in_file, state_at, dosed = records:in_file_order(rows), {}, {}
  for _, dose in ipairs(list) do
    state_at[dose.row] = dose.state
  end
  for position, row in ipairs(in_file) do
    local t, state = records.t[row], state_at[row]
    if state and dosed[state] and t <= dosed[state] and t < records.t[in_file[position - 1]] then
      records:fail(
        row,
        "the time starts again at this dose; give each subject or occasion"
          .. " a group of its own (--group COLUMN)"
      )
    elseif state then
      dosed[state] = t
    end
  end
end

---@param records polydde.fit.Records
---@param layout polydde.fit.Layout
---@param routes polydde.fit.Route[]
---@param rows integer[] Of one group.
---@param start number Of the run.
---@return polydde.fit.Dose[]
function doses.gather(records, layout, routes, rows, start)
  local list = {}
  for _, row in ipairs(routes[1] and rows or {}) do
    local before = #list
    for _, route in ipairs(routes) do
      if route.rows[row] then
        add_row(records, layout, route, row, list)
      end
    end
    nonmem.check_dose(records, layout, row, #list > before)
    if #list > before and records.t[row] < start then
      records:fail(row, "this dose is before the start of tspan, t = %g", start)
    end
  end
  if list[1] and nonmem.kinds(records, layout.id, rows)[2] then
    local problem = "subjects in one group would get each other's doses; group by %s, or by a"
      .. " column that tells apart both subjects and occasions"
    records:fail(list[1].row, problem, layout.id)
  elseif list[2] then
    refuse_restarts(records, rows, list)
  end
  return list
end

---@param state integer
---@return string # The parameter that holds the rate of infusion into it.
local function rate_name(state)
  return "infusion into state " .. state
end

---@param model polydde.Model
---@param infused integer[] States.
---@return function rhs
local function with_infusions(model, infused)
  local rhs, names, rates = model.rhs, model.states, {}
  for i, state in ipairs(infused) do
    rates[i] = rate_name(state)
  end
  return function(t, y, z, p)
    local slopes = { rhs(t, y, z, p) }
    local returned = slopes[1]
    if type(returned) == "table" then
      for i = 1, #names do
        slopes[i] = returned[names[i]] or returned[i]
      end
    end
    for i = 1, #infused do
      slopes[infused[i]] = slopes[infused[i]] + p[rates[i]]
    end
    return slopes
  end
end

---@param dose polydde.fit.Dose
---@param events polydde.Event[] Is added to.
local function add_events(dose, events)
  local state, amount = dose.state, dose.amount
  if dose.duration == 0 then
    events[#events + 1] = {
      name = "dose",
      at = dose.t,
      apply = function(_, y)
        y[state] = y[state] + amount
      end,
    }
    return
  end
  local name, rate = rate_name(state), amount / dose.duration
  for _, sign in ipairs { 1, -1 } do
    events[#events + 1] = {
      name = sign == 1 and "infusion" or "end of infusion",
      at = sign == 1 and dose.t or dose.t + dose.duration,
      apply = function(_, _, p)
        p[name] = p[name] + sign * rate
      end,
    }
  end
end

---@param model polydde.Model
---@param list polydde.fit.Dose[]
---@return polydde.Model
function doses.model(model, list)
  local definition, params, infused = model.checked.definition, {}, {}
  local events = table.move(definition.events or {}, 1, #model.events, 1, {})
  for name, value in pairs(model.params) do
    params[name] = value
  end
  for _, dose in ipairs(list) do
    add_events(dose, events)
    for _, name in ipairs(definition.algebraic or {}) do
      if model.checked.states.index[name] == dose.state then
        check.fail("doses: %s is algebraic, so it cannot be given a dose", check.describe(name))
      end
    end
    if dose.duration > 0 and not params[rate_name(dose.state)] then
      params[rate_name(dose.state)], infused[#infused + 1] = 0.0, dose.state
    end
  end
  if infused[1] and (definition.mass or definition.order) then
    check.fail "doses: an infusion is not supported in a model with `mass` or `order`"
  end
  local rhs = infused[1] and with_infusions(model, infused) or nil
  return require "polydde.model.derive"(model, { events = events, params = params, rhs = rhs })
end

return doses
