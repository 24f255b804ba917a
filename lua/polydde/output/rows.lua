-- Rows with named columns as CSV or JSON, one line each, so that they can be written as they come.
local line_of_text = require("polydde.output.text").line

---@class polydde.RowFormat
---@field head string
---@field line fun(row: table): string
---@field tail string

local rows = {}

---@param names string[]
---@return polydde.RowFormat
function rows.csv(names)
  local csv, cells = require "polydde.output.csv", {}
  return {
    head = csv.line(names),
    line = function(row)
      for i = 1, #names do
        local value = row[names[i]]
        cells[i] = type(value) == "string" and line_of_text(value) or value
      end
      return csv.line(cells, #names)
    end,
    tail = "",
  }
end

---@param names string[]
---@param kind string
---@param members table Of the document, beside `columns` and `rows`.
---@return polydde.RowFormat
function rows.json(names, kind, members)
  local json, separator = require "polydde.output.json", "\n"
  return {
    head = ('%s,\n"columns":%s,\n"rows":['):format(json.opening(kind, members), json.encode(names)),
    line = function(row)
      local line = separator .. json.encode(row)
      separator = ",\n"
      return line
    end,
    tail = "]}\n",
  }
end

return rows
