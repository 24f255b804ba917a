-- What the page shows before any solve: the model's names, its parameters, and the data.
local check = require "polydde.check"
local names = require "polydde.series.names"
local read_bytes = require "polydde.series.read_bytes"

local description = {}

local MOST_COLUMNS = 24 -- More cannot be told apart.
local MOST_SLIDERS = 200
local MOST_DATA_COLUMNS, MOST_DATA_POINTS = 12, 5000

---The states and outputs that are drawn. In a large model the outputs are what sums it up.
---@param model polydde.Model
---@return string[]
function description.columns(model)
  local all, states = model.checked.columns, #model.states
  local outputs = math.min(#all - states, MOST_COLUMNS - math.min(states, MOST_COLUMNS // 2))
  local columns = table.move(all, 1, math.min(states, MOST_COLUMNS - outputs), 1, {})
  return table.move(all, states + 1, states + outputs, #columns + 1, columns)
end

---The numbers and truth values, in the order in which the file gives them.
---@param setting polydde.explore.Setting
---@return { name: string, value: number|boolean, whole: boolean }[]
local function parameters(setting)
  local source, list, place = read_bytes(setting.args.file), {}, {}
  local start = source:find "%f[%w_]params%s*=" or 1
  for name, value in pairs(setting.model.params) do
    if type(name) == "string" and (check.is_finite(value) or type(value) == "boolean") then
      local given = setting.options.params[name]
      list[#list + 1] = { name = name, value = value, whole = math.type(value) == "integer" }
      if given ~= nil then
        list[#list].value = given
      end
      place[name] = source:find("%f[%w_]" .. name:gsub("%p", "%%%0") .. "%s*=", start) or math.huge
    end
  end
  table.sort(list, function(a, b)
    return place[a.name] < place[b.name] or (place[a.name] == place[b.name] and a.name < b.name)
  end)
  return list
end

---@param data polydde.Series
---@param setting polydde.explore.Setting
---@return { header: string, column: string? }[] # Those that the model has come first.
local function paired_columns(data, setting)
  local drawn, pairs_found, taken = description.columns(setting.model), {}, {}
  local index_of = setting.args.column[1] and {} or names.match(drawn, data.columns)
  for _, given in ipairs(setting.args.column) do
    check.choice(given.name, "--column", drawn)
    data:column(given.value)
    index_of[given.name] = names.match({ given.value }, data.columns)[given.value]
  end
  for _, name in ipairs(drawn) do
    local header = data.columns[index_of[name]]
    pairs_found[#pairs_found + 1] = header and { header = header, column = name }
    taken[header or ""] = true
  end
  for _, header in ipairs(data.columns) do
    local has_room = #pairs_found < MOST_DATA_COLUMNS and not setting.args.column[1]
    pairs_found[#pairs_found + 1] = has_room and not taken[header] and { header = header } or nil
  end
  return pairs_found
end

---@param setting polydde.explore.Setting
---@param notes string[]
---@return { header: string, column: string?, t: number[], y: number[] }[]
local function observations(setting, notes)
  local args, where = setting.args, {}
  for _, given in ipairs(args.where) do
    where[given.name] = where[given.name] or {}
    table.insert(where[given.name], given.value)
  end
  local data = require "polydde.series"(args.data, { where = where, time = args.time })
  local list, stride = paired_columns(data, setting), (#data.t - 1) // MOST_DATA_POINTS + 1
  table.move(data.warnings, 1, #data.warnings, #notes + 1, notes)
  notes[#notes + 1] = stride > 1 and ("One row of the data in %d is drawn."):format(stride) or nil
  for _, series in ipairs(list) do
    local values = data:column(series.header)
    series.t, series.y = {}, {}
    for row = 1, #values, stride do
      if values[row] == values[row] then
        series.t[#series.t + 1], series.y[#series.y + 1] = data.t[row], values[row]
      end
    end
  end
  return list
end

---@param setting polydde.explore.Setting
---@return table
function description.of(setting)
  local model, notes, params = setting.model, {}, parameters(setting)
  local columns = description.columns(model)
  if #columns < #model.checked.columns then
    notes[1] = ("%d of the %d columns are drawn. The CSV has all."):format(
      #columns,
      #model.checked.columns
    )
  end
  if #params > MOST_SLIDERS then
    notes[#notes + 1] = ("Only the first %d parameters have sliders."):format(MOST_SLIDERS)
  end
  local is_read, data = pcall(function()
    return setting.args.data and observations(setting, notes)
  end)
  notes[#notes + 1] = not is_read and "The data are not drawn: " .. tostring(data) or nil
  return {
    name = model.name,
    file = setting.args.file,
    columns = columns,
    params = table.move(params, 1, MOST_SLIDERS, 1, {}),
    tspan = setting.options.tspan or model.tspan,
    data = is_read and data or {},
    notes = notes,
  }
end

return description
