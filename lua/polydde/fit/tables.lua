-- The results of a fit as tables, and their files.
local check = require "polydde.check"

---@class polydde.fit.Table
---@field header string[]
---@field rows (number|string|boolean)[][] Text is the user's, and a number may not be finite.

local tables = {}

---@param posterior polydde.Posterior
---@return polydde.fit.Table
function tables.draws(posterior)
  local names, chains, rows = posterior.names, posterior.stats.chains, {}
  local count = #posterior.draws[names[1]]
  for chain = 1, chains do
    for _ = 1, (count + chains - chain) // chains do
      local row = { chain }
      for j, name in ipairs(names) do
        row[j + 1] = posterior.draws[name][#rows + 1]
      end
      rows[#rows + 1] = row
    end
  end
  return { header = table.move(names, 1, #names, 2, { "chain" }), rows = rows }
end

---@param parts polydde.fit.ForecastParts
---@return polydde.fit.Table # With `group` and `date` first, if the data have them.
function tables.forecast(parts)
  local date_of, rows = parts.sample.state.records.axis.date_of, {}
  ---@param row any[] Without the two columns that may be absent.
  ---@param group? string
  ---@param date? string
  ---@return any[]
  local function complete(row, group, date)
    if date then
      table.insert(row, 3, date)
    end
    return group and table.move(row, 1, #row, 2, { group }) or row
  end
  for _, group in ipairs(parts.groups) do
    for c, band in ipairs(group.bands) do
      for i, t in ipairs(parts.times) do
        local row = { parts.names[c], t, band.lower[i], band.median[i], band.upper[i] }
        rows[#rows + 1] = complete(row, group.name, date_of and date_of(t))
      end
    end
  end
  local header = { "name", "t", "lower", "median", "upper" }
  header = complete(header, parts.groups[1].name and "group", date_of and "date")
  return { header = header, rows = rows }
end

---@param fit polydde.Fit
---@param labels string[] Of the parameters to show.
---@return polydde.fit.Table
function tables.minima(fit, labels)
  local header, rows =
    table.move(labels, 1, #labels, 5, { "starts", "converged", "loglik", "rss" }), {}
  for i, minimum in ipairs(fit.minima) do
    rows[i] = { minimum.count, minimum.converged, minimum.loglik, minimum.rss }
    for j, label in ipairs(labels) do
      rows[i][4 + j] = minimum.params[label]
    end
  end
  return { header = header, rows = rows }
end

---@param given polydde.fit.Table
---@return string # A cell without a finite number is empty.
function tables.csv(given)
  local line = require("polydde.output.csv").line
  local lines = { line(given.header) }
  for i, row in ipairs(given.rows) do
    local cells = {}
    for j = 1, #given.header do
      cells[j] = (type(row[j]) ~= "number" or check.is_finite(row[j])) and row[j]
      cells[j] = cells[j] or row[j] == false and "false" or nil
    end
    lines[i + 1] = line(cells, #given.header)
  end
  return table.concat(lines)
end

---@param path string
---@param kind string For the format's name in JSON.
---@param given polydde.fit.Table
function tables.write(path, kind, given)
  local file = require "polydde.output.file"
  local is_json = file.data_format(path) == "json"
  file.replace(
    path,
    is_json and require("polydde.output.json").document(kind, given) or tables.csv(given)
  )
end

return tables
