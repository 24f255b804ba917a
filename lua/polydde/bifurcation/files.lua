-- A diagram as a CSV or JSON file.

local CSV_VERSION = 1
local SCALARS = { number = true, string = true, boolean = true }

---A row for each sample, and one for each point that could not be located. A state's columns begin
---with "min_" and "max_", so none can take the name of another column.
---@param diagram polydde.Diagram
---@return string
local function as_csv(diagram)
  local csv, lines = require "polydde.output.csv", {}
  local names = { "branch", "kind", "parameter", "value", "stable", "unstable", "period" }
  table.move({ "point", "l1", "end" }, 1, 3, #names + 1, names)
  local fixed = #names
  for i, state in ipairs(diagram.states) do
    names[fixed + 2 * i - 1], names[fixed + 2 * i] = "min_" .. state, "max_" .. state
  end
  names[#names + 1] = "format_version"
  lines[1] = csv.line(names)
  ---@param index integer
  ---@param sample table
  ---@param point? string
  ---@param l1? number
  ---@param ending? string
  local function add(index, sample, point, l1, ending)
    local row = { index, diagram.branches[index].kind, diagram.parameter, sample.value }
    row[5], row[6], row[7] = sample.stable, sample.unstable, sample.period
    row[8], row[9], row[10], row[#names] = point, l1, ending, CSV_VERSION
    for i, state in ipairs(sample.min and diagram.states or {}) do
      row[fixed + 2 * i - 1], row[fixed + 2 * i] = sample.min[state], sample.max[state]
    end
    lines[#lines + 1] = csv.line(row, #names)
  end
  local l1_at = {}
  for _, point in ipairs(diagram.points) do
    l1_at[point.value] = point.l1
  end
  for index, branch in ipairs(diagram.branches) do
    for i, sample in ipairs(branch) do
      local ending = i == #branch and branch.ends[2] or i == 1 and branch.ends[1] or {}
      local l1 = sample.point == "hopf" and l1_at[sample.value] or nil
      add(index, sample, sample.point, l1, ending.reason)
    end
  end
  for _, point in ipairs(diagram.points) do
    if not point.located then
      add(point.branch, { value = point.value }, "unlocated_" .. point.kind)
    end
  end
  return table.concat(lines)
end

---A copy in which `min` and `max` are plain tables by name.
---@param diagram polydde.Diagram
---@param record table A sample or a point.
---@return table
local function plain(diagram, record)
  local copy = {}
  for key, value in pairs(record) do
    copy[key] = value
  end
  copy.min, copy.max, copy.params = {}, {}, nil
  for _, state in ipairs(diagram.states) do
    copy.min[state], copy.max[state] = record.min[state], record.max[state]
  end
  return copy
end

---@param diagram polydde.Diagram
---@param study polydde.orbits.Study
---@return string
local function as_json(diagram, study)
  local params, branches, points = {}, {}, {}
  for name, value in pairs(study.last.instance.p) do
    local kept = type(name) == "string" and SCALARS[type(value)] and name ~= diagram.parameter
    if kept then
      params[name] = value
    end
  end
  for index, branch in ipairs(diagram.branches) do
    branches[index] = { kind = branch.kind, ends = branch.ends, samples = {} }
    for i, sample in ipairs(branch) do
      branches[index].samples[i] = plain(diagram, sample)
    end
  end
  for i, point in ipairs(diagram.points) do
    points[i] = plain(diagram, point)
  end
  return require("polydde.output.json").document("bifurcation", {
    name = diagram.model.name,
    parameter = diagram.parameter,
    range = diagram.range,
    params = next(params) and params,
    states = diagram.states,
    branches = branches,
    points = points,
    warnings = diagram.warnings,
    interrupted = diagram.interrupted,
  })
end

---@param diagram polydde.Diagram
---@param study polydde.orbits.Study
---@param format "csv"|"json"
---@return string
return function(diagram, study, format)
  return format == "json" and as_json(diagram, study) or as_csv(diagram)
end
