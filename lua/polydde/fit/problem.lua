-- From a model and the options of a fit to the function that it minimises.
local Objective = require "polydde.fit.objective"
local Predictor = require "polydde.fit.predictor"
local Records = require "polydde.fit.records"
local check = require "polydde.check"
local free = require "polydde.fit.free"
local nonmem = require "polydde.fit.nonmem"
local observations = require "polydde.fit.observations"
local targets = require "polydde.fit.targets"

-- Headers that name a unit of study, whose rows a fit without `group` would pool.
local GROUP_HEADERS = {
  "id",
  "subject",
  "subj",
  "subjid",
  "usubjid",
  "patient",
  "animal",
  "set",
  "group",
  "region",
  "country",
}

---@param parameters polydde.fit.Parameter[]
---@param moved? boolean A little way off, within the bounds.
---@return number[]
local function starts(parameters, moved)
  local x = {}
  for j, parameter in ipairs(parameters) do
    local start, step = parameter.start, moved and parameter.scale / 10 or 0
    x[j] = start < parameter.max and math.min(start + step, parameter.max)
      or math.max(start - step, parameter.min)
  end
  return x
end

---The names that the model's values go by: its states and outputs, or the keys of `observe`.
---@param predictor polydde.fit.Predictor
---@param records polydde.fit.Records
---@return string[]
local function comparable_names(predictor, records)
  if not predictor.observe then
    return predictor.model.checked.columns
  end
  local contents, whole = records.contents, { model = predictor.model, covariates = {} }
  predictor.lone_column = #contents.names == 1 and contents.names[1] or nil
  for _, row in ipairs(records.rows) do
    for _, header in ipairs(records.wanted[row] and contents.headers or {}) do
      if header ~= contents.time_name and records:text(header, row) then
        local x = starts(predictor.parameters)
        return check.names(predictor:predict(whole, x, { records.t[row] }, predictor.rtol))
      end
    end
  end
  check.fail "data: every observation is missing"
end

---@param predictor polydde.fit.Predictor
---@param group polydde.fit.Group
---@param o polydde.fit.Observation
---@return boolean # Whether nothing has happened yet, so that the model is 0 whatever is fitted.
local function is_surely_zero(predictor, group, o)
  if o.t > (group.first_dose or predictor.start) then
    return false
  end
  for _, moved in ipairs { false, true } do
    local x = starts(predictor.parameters, moved)
    local solved, columns =
      pcall(predictor.predict, predictor, group, x, { o.t }, predictor.rough_rtol)
    if not solved or columns[o.target.name][1] ~= 0 then
      return false
    end
  end
  return true
end

---Such a sample has no logarithm, or no chance as a count, and says nothing of the parameters.
---@param design polydde.fit.Design
---@param predictor polydde.fit.Predictor
---@param group polydde.fit.Group
---@return integer # How many were dropped.
local function drop_sure_zeros(design, predictor, group)
  local kept = {}
  for _, o in ipairs(group.observations) do
    local needs_more = o.side ~= -1 and (o.family.log or o.family.counts and o.y > 0)
    kept[#kept + 1] = not (needs_more and is_surely_zero(predictor, group, o)) and o or nil
  end
  if not kept[1] then
    design.records:fail(group.rows[1], "the model is 0 at every observation of this group")
  end
  local dropped = #group.observations - #kept
  group.observations = kept
  observations.require_logarithms(group)
  return dropped
end

---@param design polydde.fit.Design
---@param groups polydde.fit.Group[]
local function warn_of_unused(design, groups)
  local records, unused, warnings = design.records, {}, design.warnings
  local source = records.contents.source
  for _, header in ipairs(design.options.columns == nil and records.contents.headers or {}) do
    unused[#unused + 1] = not records.used[header] and header or nil
  end
  if unused[1] then
    local warning = "%s: not fitted, as the model has nothing of that name: %s"
    warnings[#warnings + 1] = warning:format(source, check.join(unused))
  end
  if design.layout.amt or design.layout.dv then
    nonmem.warn_of_exclusions(records)
  end
  local is_pooled = design.options.group == nil and not groups[1].name
  for _, name in ipairs(is_pooled and GROUP_HEADERS or {}) do
    local header = records:find(name)
    if header and not records.used[header] and nonmem.kinds(records, header, records.rows)[2] then
      local warning = "%s: one curve was fitted to every %s; give `group` or `where` to part them"
      warnings[#warnings + 1] = warning:format(source, check.describe(header))
    end
  end
end

---@param objective polydde.fit.Objective
---@param warnings string[] Is added to.
local function check_coverage(objective, warnings)
  local predictor, first, last, exact = objective.predictor, math.huge, -math.huge, 0
  for _, o in ipairs(objective.observations) do
    first, last, exact = math.min(first, o.t), math.max(last, o.t), exact + (o.side and 0 or 1)
  end
  local count, start, finish = #objective.parameters, predictor.start, predictor.finish
  if exact < count then
    local but = exact < #objective.observations and " that are not censored" or ""
    check.fail("fit: %d free parameters need as many observations, got %d%s", count, exact, but)
  end
  check.limit(
    #objective.observations * count,
    "fit: observations times free parameters",
    "data_cells"
  )
  local reach = ("the data run from t = %s to %s, and tspan from %s to %s"):format(
    check.describe(first),
    check.describe(last),
    check.describe(start),
    check.describe(finish)
  )
  if last <= start or (last > finish and predictor.options.tspan) then
    check.fail("fit: %s; change tspan, or the data's times", reach)
  end
  warnings[#warnings + 1] = first < start and reach .. ": earlier data are fitted by the history"
    or nil
  warnings[#warnings + 1] = last > finish and reach .. ": the model was solved further" or nil
end

---@param predictor polydde.fit.Predictor
---@param options polydde.FitOptions
---@param warnings string[]
---@return polydde.fit.Design
local function read_design(predictor, options, warnings)
  local model, records = predictor.model, Records.new(options, warnings)
  local comparable = comparable_names(predictor, records)
  local layout = nonmem.layout(records, options, comparable)
  local list = targets.match(records, options, comparable)
  nonmem.require_options(records, layout, options, model, list[1] ~= nil)
  if not list[1] then
    local contents = records.contents
    local problem = "fit: no column of %s (%s) matches the model's %s; pair them with"
      .. ' columns = { NAME = "COLUMN" } (--column NAME=COLUMN)'
    local headers = contents.names[1] and contents.names or contents.headers
    check.fail(problem, contents.source, check.join(headers), check.join(comparable))
  end
  targets.complete(list, records, layout, options)
  predictor.fitted = {}
  for i, target in ipairs(list) do
    predictor.fitted[i] = target.name
  end
  return {
    model = model,
    records = records,
    layout = layout,
    targets = list,
    options = options,
    start = predictor.start,
    warnings = warnings,
  }
end

---@param model polydde.Model
---@param options polydde.FitOptions The fit's own.
---@param solve_options polydde.SolveOptions
---@param warnings string[] Is added to.
---@return polydde.fit.Objective
---@return number[] start
---@return polydde.fit.Records
return function(model, options, solve_options, warnings)
  local overrides = solve_options.params or {}
  local predictor = Predictor.new(model, solve_options, free(options, model.params, overrides))
  predictor.observe = options.observe ~= nil and check.func(options.observe, "observe") or nil
  local design = read_design(predictor, options, warnings)
  local groups, dropped = require "polydde.fit.groups"(design), 0
  predictor.parameters = free(options, model.params, overrides, groups)
  for _, group in ipairs(groups) do
    dropped = dropped + drop_sure_zeros(design, predictor, group)
  end
  if dropped > 0 then
    local warning = "left out %d sample%s from before anything happens, where the model is 0"
      .. " whatever its parameters"
    warnings[#warnings + 1] = warning:format(dropped, dropped == 1 and "" or "s")
  end
  warn_of_unused(design, groups)
  local objective = Objective.new(predictor, groups, design.targets)
  check_coverage(objective, warnings)
  predictor:lower_atol(objective.observations)
  return objective, starts(predictor.parameters), design.records
end
