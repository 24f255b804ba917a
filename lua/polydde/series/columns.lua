-- A table of columns as the contents of a series.
local check = require "polydde.check"
local format = require "polydde.native.format"

---@param given any
---@param name string
---@param count integer
---@return (number|string)[] column With NaN for a gap.
---@return string? problem With its first text.
local function checked_column(given, name, count)
  local field, column, length, problem = "series: " .. name, {}, 0, nil
  for row, value in pairs(check.table(given, field)) do
    length = math.max(length, check.integer(row, field .. ": a key", 1))
    if value == value and type(value) ~= "string" and not check.is_finite(value) then
      check.expected(("%s[%d]"):format(field, row), "a finite number, or 0/0 if missing", value)
    end
  end
  if length ~= count then
    check.fail("%s has %d values for %d times; write 0/0 for a missing one", field, length, count)
  end
  for row = 1, count do
    local value = given[row] or 0 / 0
    column[row] = type(value) == "string" and value or value + 0.0
    if type(value) == "string" and not problem then
      local message = "%s[%d]: expected a finite number, or 0/0 if missing, got %s"
      problem = message:format(field, row, check.describe(value))
    end
  end
  return column, problem
end

---The columns as a file would spell them. Most are never asked for, so each is made on first use.
---@param columns table<string, (number|string)[]>
---@return table<string, string[]>
local function spelt(columns)
  return setmetatable({}, {
    __index = function(cells, name)
      cells[name] = columns[name] and {}
      for row, value in ipairs(columns[name] or {}) do
        local is_text = type(value) == "string"
        cells[name][row] = is_text and value or value == value and format.number(value) or "NA"
      end
      return rawget(cells, name)
    end,
  })
end

---@param columns table<string, (number|string)[]>
---@param headers string[]
---@param where table
---@return integer[] rows Those that are kept.
local function keep_rows(columns, headers, where)
  local sheet, cells = require("polydde.series.sheet").new "series", spelt(columns)
  sheet.headers, sheet.decimal = headers, "."
  for index, name in ipairs(headers) do
    sheet.cells[index] = cells[name]
  end
  local rows = require "polydde.series.where"(sheet, where)
  for name, column in pairs(columns) do
    columns[name] = sheet.pick(column, rows)
  end
  return rows
end

---@param given table
---@param options polydde.SeriesOptions
---@return polydde.series.Contents
return function(given, options)
  local time_name = options.time or "t"
  local t = check.numbers(given[time_name], "series: " .. time_name, "data_cells")
  local contents = { source = "series", time_name = time_name, headers = { time_name } }
  local columns, text = { [time_name] = t }, {}
  for name in pairs(given) do
    check.string(name, "series: a column's name")
  end
  for _, name in ipairs(check.names(given)) do
    if name ~= time_name then
      table.insert(contents.headers, name)
      check.limit(#t * #contents.headers, "series", "data_cells")
      columns[name], text[name] = checked_column(given[name], name, #t)
    end
  end
  if #t == 0 or #contents.headers == 1 then
    check.fail("series: expected at least one time, and a column beside %s", time_name)
  end
  contents.lines = options.where and keep_rows(columns, contents.headers, options.where) or {}
  for row = 1, options.where and 0 or #t do
    contents.lines[row] = row
  end
  contents.t, contents.cells, contents.decimal = columns[time_name], spelt(columns), "."
  contents.names, contents.values, contents.warnings = {}, {}, {}
  contents.text, contents.damaged, contents.set_aside = text, text, {}
  for index = 2, #contents.headers do
    local name = contents.headers[index]
    if text[name] then
      contents.text_problem = contents.text_problem or text[name]
      local _ = contents.cells[name] -- Made now, so that it is sorted with the rows.
    else
      table.insert(contents.names, name)
      table.insert(contents.values, columns[name])
    end
  end
  contents.time_of = require("polydde.series.numbers").time
  return contents
end
