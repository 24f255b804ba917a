-- NONMEM's layout: which rows are doses or observations, and what a fit must be told about it.
local check = require "polydde.check"

---@class polydde.fit.Layout The headers of NONMEM's columns, by their names in small letters.
---@field [string] string?

local nonmem = {}

-- NONMEM's names, then those of Monolix and others.
local COLUMNS = {
  id = { "ID" },
  dv = { "DV" },
  amt = { "AMT", "AMOUNT" },
  mdv = { "MDV", "IGNORED_OBSERVATION" },
  evid = { "EVID", "EVENT_ID" },
  dvid = { "DVID", "YTYPE", "OBSID", "OBSERVATION_ID" },
  cmt = { "CMT" },
  adm = { "ADM", "ADMID", "ADMINISTRATION_ID" },
  rate = { "RATE", "INFUSION_RATE" },
  dur = { "DUR", "TINF", "INFUSION_DURATION" },
  addl = { "ADDL", "ADDITIONAL_DOSES" },
  ii = { "II", "TAU", "INTERDOSE_INTERVAL" },
  ss = { "SS", "STEADY_STATE" },
  cens = { "CENS", "CENSORING" },
  limit = { "LIMIT" },
  blq = { "BLQ", "BQL", "BLOQ" },
  loq = { "LLOQ", "LOQ" },
}
local OF_ANY_FILE = { cens = true, limit = true, blq = true, loq = true }
local OF_DOSES = { "rate", "dur", "addl", "ss" } -- They make a dose more than one bolus.
local EXCLUSIONS = { "C", "IGNORE", "IGNORED_LINE", "EXCL", "EXCLUDE", "FLAG" }
local OBSERVATION, DOSE, OTHER, RESET_AND_DOSE = 0, 1, 2, 4 -- Values of EVID.

---@param records polydde.fit.Records
---@param options polydde.FitOptions
---@param measured table<string, boolean> Names in capitals, of columns that are observations.
---@return polydde.fit.Layout found
---@return boolean is_nonmem
function nonmem.find(records, options, measured)
  local found = {}
  for role, spellings in pairs(COLUMNS) do
    for _, spelling in ipairs(spellings) do
      found[role] = found[role] or not measured[spelling] and records:find(spelling) or nil
    end
  end
  local has_amt = found.amt and found.amt:upper() == "AMT"
  local is_nonmem = found.evid
    or found.mdv
    or found.dv and (found.id or found.amt)
    or found.id and (has_amt or options.doses)
    or options.doses and has_amt
  return found, is_nonmem and true or false
end

---@param records polydde.fit.Records
---@param options polydde.FitOptions
---@param comparable string[] The model's names: a column of such a name is an observation.
---@return polydde.fit.Layout
function nonmem.layout(records, options, comparable)
  local layout, measured = {}, {}
  for _, name in ipairs(options.columns == nil and comparable or {}) do
    measured[name:upper()] = name:upper() ~= "DV"
  end
  for _, given in pairs(type(options.columns) == "table" and options.columns or {}) do
    local name = tostring(type(given) == "table" and given.column or given):upper()
    measured[name] = name ~= "DV"
  end
  local found, is_nonmem = nonmem.find(records, options, measured)
  local duration = options.doses and not (found.dur or found.rate) and records:find "DURATION"
  if duration then
    records:warn("column %s was not applied to the doses; to apply it, call it DUR", duration)
  end
  for role, header in pairs(found) do
    -- In another file, a column such as "rate" may well mean something else.
    if is_nonmem or header == header:upper() and (options.doses or OF_ANY_FILE[role]) then
      layout[role], records.used[header] = header, true
    end
  end
  for _, role in ipairs(options.doses and OF_DOSES or {}) do
    if found[role] and not layout[role] then
      local warning = "column %s was not applied to the doses; to apply it, call it %s"
      records:warn(warning, check.describe(found[role]), COLUMNS[role][1])
    end
  end
  return layout
end

---NONMEM's IGNORE=C: a C in a column called C, or any word where that column is the first.
---@param records polydde.fit.Records Loses those rows.
function nonmem.drop_comments(records)
  local header, kept = records:find "C", {}
  if not header or records.used[header] then
    return
  end
  local mark = header == records.contents.headers[1] and "^%a" or "^[Cc]$"
  for _, row in ipairs(records.rows) do
    kept[#kept + 1] = not (records:text(header, row) or ""):find(mark) and row or nil
  end
  local dropped = #records.rows - #kept
  if dropped > 0 and kept[1] then
    records:warn(
      "left out %d row%s marked in column %s",
      dropped,
      dropped > 1 and "s" or "",
      header
    )
    records.rows, records.used[header] = kept, true
  end
end

---Only a control stream says which values of such a column exclude a row.
---@param records polydde.fit.Records
function nonmem.warn_of_exclusions(records)
  for _, name in ipairs(EXCLUSIONS) do
    local header, marked = records:find(name), 0
    for _, row in ipairs(header and not records.used[header] and records.rows or {}) do
      local value, text = records:cell(header, row)
      marked = marked + ((text or (value or 0) ~= 0) and 1 or 0)
    end
    if
      marked > 0 and (marked < #records.rows or nonmem.kinds(records, header, records.rows)[2])
    then
      records:warn("rows marked in %s were kept; choose rows with `where` (--where)", header)
    end
  end
end

---@param records polydde.fit.Records
---@param layout polydde.fit.Layout
---@param row integer
---@return string? header Of a column that makes this row's dose more than one bolus.
function nonmem.beyond_bolus(records, layout, row)
  for _, role in ipairs(OF_DOSES) do
    if (records:number(layout[role], row) or 0) ~= 0 then
      return layout[role]
    end
  end
  return nil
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

---@param records polydde.fit.Records
---@param layout polydde.fit.Layout
---@param row integer
---@param is_given boolean Whether `doses` takes an amount from this row.
function nonmem.check_dose(records, layout, row, is_given)
  local event = records:number(layout.evid, row)
  local is_event = event == DOSE or event == RESET_AND_DOSE
  if (records:number(layout.ss, row) or 0) ~= 0 then
    records:fail(row, "a steady state (%s) is not supported; give the earlier doses", layout.ss)
  elseif is_given and event and not is_event then
    records:fail(row, "this row has an amount, but %s = %g says it is no dose", layout.evid, event)
  elseif not is_given and (records:number(layout.amt, row) or 0) ~= 0 then
    records:fail(row, "this row is a dose, but `doses` does not cover it")
  elseif not is_given and is_event and layout.amt and not records:text(layout.amt, row) then
    records:fail(row, "%s = %g makes this row a dose, but it has no amount", layout.evid, event)
  elseif is_given and not event and (records:number(layout.mdv, row) or 0) == 0 then
    if (records:cell(layout.dv, row) or 0) ~= 0 then
      records:warn("%s in a row with a dose was not fitted; give it a row of its own", layout.dv)
    end
  end
end

---A reset changes nothing at a group's first time. Later, it would start the model afresh.
---@param records polydde.fit.Records
---@param layout polydde.fit.Layout
---@param rows integer[] Of one group.
function nonmem.refuse_resets(records, layout, rows)
  for position, row in ipairs(rows) do
    local event = records:number(layout.evid, row) or OBSERVATION
    if (records:cell(layout.cmt, row) or 0) < 0 then
      records:fail(row, "%s below 0, which empties a compartment, is not supported", layout.cmt)
    elseif event ~= OBSERVATION and event ~= DOSE and event ~= OTHER then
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
