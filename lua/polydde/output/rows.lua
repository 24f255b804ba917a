-- Rows with named columns as CSV or JSON, one line each, so that they can be written as they come.
local format = require "polydde.native.format"
local line_of_text = require("polydde.output.text").line

---@class polydde.RowFormat
---@field head string
---@field line fun(row: table): string
---@field tail string

local rows = {}

---@param names string[] Of columns that hold numbers or text.
---@return polydde.RowFormat
function rows.csv(names)
  local csv, cells = require "polydde.output.csv", {}
  local column = { cells }
  return {
    head = csv.line(names),
    line = function(row)
      local has_text = false
      for i = 1, #names do
        local value = row[names[i]]
        cells[i] = value
        if type(value) == "string" then
          cells[i], has_text = line_of_text(value), true
        end
      end
      return has_text and csv.line(cells, #names)
        or format.rows(column, 1, #names, ",", ""):sub(1, -2) .. "\n"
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
