-- Finds a file's separator and its header, among titles and comments.

local dates = require "polydde.series.dates"
local names = require "polydde.series.names"
local numbers = require "polydde.series.numbers"
local records = require "polydde.series.records"
local wide = require "polydde.series.wide"

local layout = {}

-- On a tie the earlier wins: commas also occur within numbers and names.
local separators = { "\t", ";", "|", "," }
local sampled_rows, sampled_records = 30, 5000

---@class polydde.series.Layout
---@field separator string
---@field header polydde.series.Record
---@field wide_from integer? The first of the columns that are headed by times.
---@field score integer? How many numbers and dates fit under the header, in the first rows.

---@param cell string
---@return boolean
function layout.is_value(cell)
  return cell:find("%d") ~= nil and (numbers.is_number(cell) or dates.is_date(cell))
end

---@param record polydde.series.Record
---@return integer # How many of its cells are numbers or dates.
function layout.values_in(record)
  local count = 0
  for position = 1, record.filled do
    count = count + (layout.is_value(record[position]) and 1 or 0)
  end
  return count
end

---Whether it is a row of a table, as "Population,1000" in a title is not.
---@param record polydde.series.Record
---@return boolean
function layout.is_observation(record)
  return #record > 1 and layout.is_value(record[1]) and layout.values_in(record) > 1
end

---@param record polydde.series.Record
---@return boolean
local function is_data(record)
  -- The names after "t" may be numerals.
  return #record > 1 and not record.comment and record[1] ~= "t" and layout.values_in(record) > 0
end

---@param record polydde.series.Record
---@return integer # The best rank among its cells as a name of time.
local function time_rank(record)
  local rank = 0
  for _, cell in ipairs(record) do
    rank = math.max(rank, names.time_rank(cell))
  end
  return rank
end

---@param record polydde.series.Record
---@return boolean
local function holds_only_units(record)
  for _, cell in ipairs(record) do
    if not (numbers.is_missing(cell) or cell:find("^[([]")) then
      return false
    end
  end
  return true
end

---The header among the lines above a row of data. It is the last that could be one, unless an
---earlier one is as wide and stands above a row of units, or names the time better.
---@param lines polydde.series.Record[]
---@return polydde.series.Record?
local function header_among(lines)
  local header
  for position = #lines, 1, -1 do
    local line = lines[position]
    if line.filled > 1 and not (line.comment and layout.is_observation(line)) then
      local outranks = header
        and line.filled >= header.filled
        and (holds_only_units(header) or (time_rank(line) == 2 and time_rank(header) < 2))
      if not header or (not line.comment and (header.comment or outranks)) then
        header = line
      end
    end
  end
  return header
end

---Every header that has data under it, in the start of the text.
---@param text string
---@param separator string
---@param header_line integer?
---@return polydde.series.Layout[]
local function candidates(text, separator, header_line)
  local found, above, rows, next_record = {}, {}, 0, records.each(text, separator)
  for _ = 1, sampled_records + (header_line or 0) do
    local record = rows < sampled_rows and next_record()
    if not record then
      break
    elseif record.line ~= header_line and is_data(record) then
      local header, last = header_among(above), found[#found]
      if header then
        last = { separator = separator, header = header, score = 0 }
        found[#found + 1], rows = last, 0
      end
      if last and record.filled <= last.header.filled then
        last.score = last.score + layout.values_in(record)
      end
      above, rows = {}, rows + (last and 1 or 0)
    elseif not header_line or record.line == header_line then
      above[#above + 1] = record
    end
  end
  return found
end

---The first candidate that names the time; failing that, the one with most data.
---@param found polydde.series.Layout[]
---@return polydde.series.Layout?
local function likeliest(found)
  local best
  for _, candidate in ipairs(found) do
    if time_rank(candidate.header) > 0 then
      return candidate
    elseif not best or candidate.score > best.score then
      best = candidate
    end
  end
  return best
end

---@param text string
---@param options { separator: string?, header: integer? }
---@return polydde.series.Layout?
function layout.find(text, options)
  local stated = options.separator or text:match('^"?[Ss][Ee][Pp]=([,;|\t])')
  for _, separator in ipairs(stated and { stated } or separators) do
    local found = wide.find(text, separator, options.header)
    if found then
      return found
    end
  end
  local best
  for _, separator in ipairs(stated and { stated } or separators) do
    local candidate = likeliest(candidates(text, separator, options.header))
    if candidate and (not best or candidate.score > best.score) then
      best = candidate
    end
  end
  return best or (not stated and likeliest(candidates(text, " ", options.header))) or nil
end

return layout
