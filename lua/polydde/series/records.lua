-- Splits text into records of trimmed cells, with quoting as in RFC 4180.

local records = {}

---@class polydde.series.Record
---@field [integer] string The cells.
---@field line integer Where it starts.
---@field filled integer The position of its last cell that is not empty; 0 for a blank row.
---@field comment boolean? Its line starts with "#", which is not among the cells.
---@field quoted boolean? Its first cell is in quotes.
---@field above polydde.series.Record? The line of text before a header of one name.
---@field problem string? What is wrong with its quotes.

---@param text string
---@return string
local function trim(text)
  local first = text:find("[^ \t\n]")
  return first and text:match(".*[^ \t\n]", first) or ""
end

---@param text string
---@param opening integer The position of the opening quote.
---@return integer? closing
local function closing_quote(text, opening)
  local at = text:find('"', opening + 1, true)
  while at and text:byte(at + 1) == 34 do
    at = text:find('"', at + 2, true)
  end
  return at
end

---@class polydde.series.Scanner
---@field text string
---@field position integer
---@field line integer
---@field padding string The pattern of the spaces before a cell.
---@field stop string The pattern of what ends a cell.

---Reads a cell and leaves the scanner on what ends it.
---@param scanner polydde.series.Scanner
---@param record polydde.series.Record
---@return string
local function next_cell(scanner, record)
  local text = scanner.text
  local start = text:match(scanner.padding, scanner.position)
  local quoted = text:byte(start) == 34 and not record.comment
  local closing = quoted and closing_quote(text, start)
  local stop = text:find(scanner.stop, closing or start) or #text + 1
  if closing and trim(text:sub(closing + 1, stop - 1)) == "" then
    local cell, breaks = text:sub(start + 1, closing - 1):gsub("\n", "\n")
    scanner.position, scanner.line = stop, scanner.line + breaks
    record.quoted = record.quoted or #record == 0
    return trim((cell:gsub('""', '"')))
  elseif quoted then
    record.problem = "a quote is not closed where its cell ends"
    stop = text:find(scanner.stop, start) or #text + 1
  end
  scanner.position = stop
  return trim(text:sub(start, stop - 1))
end

---@param scanner polydde.series.Scanner
---@return polydde.series.Record
local function next_record(scanner)
  local text, record = scanner.text, { line = scanner.line, filled = 0 }
  -- "#N/A" and "#REF!" are a spreadsheet's cells, and "#," heads a column of row numbers.
  local after_mark = text:match("^ *#+()", scanner.position)
  if
    after_mark and not (text:find("^N/A", after_mark) or text:find("^[%u/0]+[!?]", after_mark))
  then
    record.comment, scanner.position = true, after_mark
  end
  repeat
    local cell = next_cell(scanner, record)
    record[#record + 1] = cell
    record.filled = cell == "" and record.filled or #record
    scanner.position = scanner.position + 1
  until (text:byte(scanner.position - 1) or 10) == 10
  scanner.line = scanner.line + 1
  return record
end

---@param text string
---@param separator string One character; a space stands for any run of spaces and tabs.
---@return fun(): polydde.series.Record? # Gives each record that is not blank.
function records.each(text, separator)
  local scanner = {
    text = text,
    position = 1,
    line = 1,
    padding = separator == "\t" and "^ *()" or "^[ \t]*()",
    stop = separator == " " and "[ \t\n]" or "[" .. separator .. "\n]",
  }
  return function()
    while scanner.position <= #text do
      local record = next_record(scanner)
      if record.filled > 0 then
        return record
      end
    end
  end
end

return records
