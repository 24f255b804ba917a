-- NONMEM's layout: which rows are doses or observations, and what a fit must be told about it.
local check = require "polydde.check"

---@class polydde.fit.Layout The headers of NONMEM's columns, by their names in small letters.
---@field [string] string?

local nonmem = {}

local COLUMNS = {
  id = { "ID" },
  dv = { "DV" },
  amt = { "AMT", "AMOUNT" },
  mdv = { "MDV" },
  evid = { "EVID" },
  dvid = { "DVID", "YTYPE" },
  cmt = { "CMT" },
  rate = { "RATE" },
  dur = { "DUR", "TINF" },
  addl = { "ADDL" },
  ii = { "II" },
  ss = { "SS" },
  cens = { "CENS" },
  blq = { "BLQ", "BQL", "BLOQ" },
  loq = { "LLOQ", "LOQ" },
}
local OF_ANY_FILE = { cens = true, blq = true, loq = true }
local OBSERVATION, DOSE, OTHER, RESET_AND_DOSE = 0, 1, 2, 4 -- Values of EVID.

---@param records polydde.fit.Records
---@param options polydde.FitOptions
---@param comparable string[] The model's names: a column of such a name is an observation.
---@return polydde.fit.Layout
function nonmem.layout(records, options, comparable)
  local layout, measured = {}, {}
  for _, name in ipairs(options.columns == nil and comparable or {}) do
    measured[name:upper()] = name:upper() ~= "DV"
  end
  for role, spellings in pairs(COLUMNS) do
    for _, spelling in ipairs(spellings) do
      layout[role] = layout[role] or not measured[spelling] and records:find(spelling) or nil
    end
  end
  local has_amt = layout.amt and layout.amt:upper() == "AMT"
  local is_nonmem = layout.evid
    or layout.mdv
    or layout.dv and (layout.id or layout.amt)
    or layout.id and has_amt
  for role, header in pairs(layout) do
    -- In another file, a column such as "rate" may well mean something else.
    local counts = is_nonmem or header == header:upper() and (options.doses or OF_ANY_FILE[role])
    layout[role], records.used[header] =
      counts and header or nil, counts and true or records.used[header]
  end
  return layout
end

---@param records polydde.fit.Records
---@param layout polydde.fit.Layout
---@param row integer
---@return boolean # Whether NONMEM would take it for a dose.
function nonmem.is_dose(records, layout, row)
  local event = records:number(layout.evid, row)
  return event == DOSE or event == RESET_AND_DOSE or (records:number(layout.amt, row) or 0) ~= 0
end

---@param records polydde.fit.Records
---@param layout polydde.fit.Layout
---@param row integer
---@return boolean
function nonmem.is_observation(records, layout, row)
  return (records:number(layout.evid, row) or OBSERVATION) == OBSERVATION
    and (records:number(layout.mdv, row) or 0) == 0
    and not nonmem.is_dose(records, layout, row)
end

---A reset changes nothing at a group's first time. Later, it would start the model afresh.
---@param records polydde.fit.Records
---@param layout polydde.fit.Layout
---@param rows integer[] Of one group.
function nonmem.refuse_resets(records, layout, rows)
  for position, row in ipairs(rows) do
    local event = records:number(layout.evid, row) or OBSERVATION
    if event ~= OBSERVATION and event ~= DOSE and event ~= OTHER then
      local is_first = position == 1 and (event == 3 or event == RESET_AND_DOSE)
      local problem = "%s = %g (a reset) is not supported; give each occasion a group of its own"
      if not is_first then
        records:fail(row, problem, layout.evid, event)
      end
    end
  end
end

---@param records polydde.fit.Records
---@param header? string
---@param rows integer[]
---@return string[] # The distinct cells.
function nonmem.kinds(records, header, rows)
  local seen, kinds = {}, {}
  for _, row in ipairs(header and rows or {}) do
    local kind = records:text(header, row)
    if kind and not seen[kind] then
      seen[kind], kinds[#kinds + 1] = true, kind
    end
  end
  return kinds
end

---@param records polydde.fit.Records
---@param layout polydde.fit.Layout
---@param rows integer[] Of observations that are to be compared with one state or output.
---@return string? # The advice, if they are of several endpoints.
function nonmem.mixed_endpoints(records, layout, rows)
  local header = layout.dvid or layout.cmt
  local kinds = nonmem.kinds(records, header, rows)
  local advice = "%s tells endpoints apart (%s), so choose one: where = { %s = %s } (--where %s=%s)"
  return kinds[2] and advice:format(header, check.join(kinds), header, kinds[1], header, kinds[1])
end

---@param records polydde.fit.Records
---@param options polydde.FitOptions
---@param header? string
---@return boolean # Whether a covariate is read from this column.
function nonmem.is_covariate(records, options, header)
  for _, column in pairs(type(options.covariates) == "table" and options.covariates or {}) do
    if header and type(column) == "string" and records:find(column) == header then
      return true
    end
  end
  return false
end

---Names everything that is missing at once, so that one more try will do.
---@param records polydde.fit.Records
---@param layout polydde.fit.Layout
---@param options polydde.FitOptions
---@param model polydde.Model
---@param is_matched boolean Whether anything has been matched with a column.
function nonmem.require_options(records, layout, options, model, is_matched)
  local needs, observed, dosed = {}, {}, false
  for _, row in ipairs(records.rows) do
    dosed = dosed or nonmem.is_dose(records, layout, row)
    observed[#observed + 1] = records.wanted[row]
        and nonmem.is_observation(records, layout, row)
        and row
      or nil
  end
  if layout.dv and not is_matched then
    local advice = 'say what %s measures, of %s: columns = { NAME = "%s" } (--column NAME=%s)'
    needs[1] = advice:format(layout.dv, check.join(model.checked.columns), layout.dv, layout.dv)
  end
  if dosed and options.doses == nil and not nonmem.is_covariate(records, options, layout.amt) then
    local amount = layout.amt or "COLUMN"
    local advice = 'say where the doses go, of %s: doses = { state = "STATE", amount = "%s" }'
      .. " (--dose STATE=%s), or doses = false (--no-doses) if the model gives them itself"
    needs[#needs + 1] = advice:format(check.join(model.states), amount, amount)
  end
  if needs[1] then
    needs[#needs + 1] = not is_matched and nonmem.mixed_endpoints(records, layout, observed) or nil
    local source = records.contents.source
    check.fail("%s is in NONMEM's layout:\n  %s", source, table.concat(needs, "\n  "))
  end
end

return nonmem
