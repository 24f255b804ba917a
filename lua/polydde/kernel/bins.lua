-- The edges and counts of a histogram, from lists or from the columns of a file.
local check = require "polydde.check"
local fields = require "polydde.kernel.fields"

---`counts`, with `edges`, with `from` and `to`, or with `lags`. With `file`, each names one of its
---columns; a file of lags and counts, or of counts alone, needs no names.
---@class polydde.HistogramSpec
---@field counts? number[]|string
---@field edges? number[]|string Ascending; one more than the counts.
---@field from? number[]|string Where each bin starts,
---@field to? number[]|string and ends. Gaps between bins are empty.
---@field lags? number[]|string The middle of each bin. All are as wide as the least spacing.
---@field file? string Read like the file of a series.
---@field separator? string
---@field decimal? string
---@field header? integer

local WHERE = "kernel.histogram"
local LISTS = { "edges", "from", "to", "lags", "counts" }
local FILE_OPTIONS = { "separator", "decimal", "header" }
local FIELDS = { "edges", "from", "to", "lags", "counts", "file", table.unpack(FILE_OPTIONS) }

---Takes a lone column for the counts at lags 0, 1, 2, ..., and two for the lags and the counts.
---@param lists table<string, any>
---@param sheet polydde.series.Sheet
local function add_unnamed(lists, sheet)
  local named = sheet:columns_where(function(index)
    return sheet.headers[index] ~= ""
  end)
  if #named > 2 then
    sheet:fail(nil, "say which of its columns hold the `counts`, and which the `lags` or `edges`")
  end
  lists.counts = lists.counts or sheet:column(sheet.headers[named[#named]])
  lists.lags = named[2] and sheet:column(sheet.headers[named[1]]) or {}
  for row = 1, named[2] and 0 or #lists.counts do
    lists.lags[row] = row - 1
  end
end

---@param spec polydde.HistogramSpec
---@return table<string, any> lists With the `sheet` that they come from, if any.
local function read_lists(spec)
  local options = { separator = spec.separator, decimal = spec.decimal, header = spec.header }
  if spec.file == nil then
    if next(options) then
      check.fail("%s: %s is for reading a file, and there is none", WHERE, (next(options)))
    end
    return spec
  end
  local path = check.string(spec.file, WHERE .. ": file")
  require("polydde.series.options").check(options, FILE_OPTIONS, WHERE)
  local sheet = require "polydde.series.read_sheet"(path, options)
  local lists = { sheet = sheet }
  for _, name in ipairs(LISTS) do
    if spec[name] ~= nil then
      lists[name] = sheet:column(check.string(spec[name], WHERE .. ": " .. name))
    end
  end
  if not (lists.edges or lists.from or lists.to or lists.lags) then
    if spec.counts and sheet:index_of(spec.counts) < #sheet.headers then
      sheet:fail(nil, "say which of its columns holds the `lags` or the `edges`")
    end
    add_unnamed(lists, sheet)
  elseif not lists.counts then
    sheet:fail(nil, "say which of its columns holds the `counts`")
  end
  return lists
end

---@param lists table<string, any>
---@param name string
---@param index integer
---@return string
local function entry(lists, name, index)
  local sheet, field = lists.sheet, ("%s[%d]"):format(name, index)
  return WHERE .. ": " .. (sheet and sheet:locate(sheet.lines[index], field) or field)
end

---@param lists table<string, any>
---@param name string
---@param length integer
---@return number[] copy Of the first `length` entries, which are finite and not negative.
local function take(lists, name, length)
  local copy = table.move(lists[name], 1, length, 1, {})
  for i = 1, length do
    if not (check.is_finite(copy[i]) and copy[i] >= 0) then
      check.non_negative(copy[i], entry(lists, name, i))
    end
  end
  return copy
end

---@param lists table<string, any>
---@param name string
---@param index integer
---@param relation string
---@param bound number
local function out_of_order(lists, name, index, relation, bound)
  local expected = ("ascending %s, so a number %s %s"):format(
    name == "lags" and name or "edges",
    relation,
    check.describe(bound)
  )
  check.expected(entry(lists, name, index), expected, lists[name][index])
end

---@param lists table<string, any>
---@return number[] edges
---@return number[] counts
local function between_edges(lists)
  local bins, given = #check.list(lists.edges, WHERE .. ": edges") - 1, #lists.counts
  -- In a file, the last edge stands in a row whose count is empty.
  local ends_empty = given == bins + 1 and lists.counts[given] ~= lists.counts[given]
  if bins < 1 or (given ~= bins and not ends_empty) then
    local format = "%s: expected one more edge than counts, got %d edges and %d counts%s"
    local remedy = "; call the column `lags` if it holds the middles of the bins, or else end"
      .. " the file with a row of the last edge alone, or give from and to"
    check.fail(format, WHERE, bins + 1, given, lists.sheet and remedy or "")
  end
  local edges = take(lists, "edges", bins + 1)
  for i = 2, #edges do
    if edges[i] <= edges[i - 1] then
      out_of_order(lists, "edges", i, ">", edges[i - 1])
    end
  end
  return edges, take(lists, "counts", bins)
end

---@param lists table<string, any>
---@return number[] edges
---@return number[] counts
local function between_ends(lists)
  local bins = #lists.counts
  for _, name in ipairs { "from", "to" } do
    if #check.list(lists[name], WHERE .. ": " .. name) ~= bins then
      check.fail("%s: %s has %d entries, and counts has %d", WHERE, name, #lists[name], bins)
    end
  end
  local from, to = take(lists, "from", bins), take(lists, "to", bins)
  local edges, counts = { from[1] }, {}
  for i, count in ipairs(take(lists, "counts", bins)) do
    local gap, rounding = from[i] - edges[#edges], 1e-14 * from[i]
    if gap < -rounding then
      out_of_order(lists, "from", i, ">=", edges[#edges])
    elseif to[i] <= from[i] then
      out_of_order(lists, "to", i, ">", from[i])
    elseif gap > rounding then
      edges[#edges + 1], counts[#counts + 1] = from[i], 0
    end
    edges[#edges + 1], counts[#counts + 1] = to[i], count
  end
  return edges, counts
end

---A bin around lag 0 is cut there.
---@param lists table<string, any>
---@return number[] edges
---@return number[] counts
local function around_lags(lists)
  local bins, width = #lists.counts, math.huge
  if #check.list(lists.lags, WHERE .. ": lags") ~= bins or bins < 2 then
    local problem = "%s: expected two or more lags and as many counts, got %d and %d"
    check.fail(problem, WHERE, #lists.lags, bins)
  end
  local lags, ends = take(lists, "lags", bins), { from = {}, to = {} }
  for i = 2, bins do
    if lags[i] <= lags[i - 1] then
      out_of_order(lists, "lags", i, ">", lags[i - 1])
    end
    width = math.min(width, lags[i] - lags[i - 1])
  end
  for i, lag in ipairs(lags) do
    ends.from[i], ends.to[i] = math.max(0, lag - width / 2), lag + width / 2
  end
  ends.counts, ends.sheet = lists.counts, lists.sheet
  return between_ends(ends)
end

local BINNINGS = { edges = between_edges, from = between_ends, lags = around_lags }

---@param spec polydde.HistogramSpec
---@return number[] edges
---@return number[] counts
---@return string[]? warnings What was set aside in reading the file.
return function(spec)
  check.fields(spec, WHERE, FIELDS)
  local lists = read_lists(spec)
  local binning = BINNINGS[fields.one_of(WHERE, lists, { "edges", "from", "lags" })]
  fields.one_of(WHERE, lists, { "edges", "to", "lags" })
  if #check.list(lists.counts, WHERE .. ": counts", "bins") == 0 then
    check.fail("%s: counts: expected at least one number, got an empty list", WHERE)
  end
  local edges, counts = binning(lists)
  for _, count in ipairs(counts) do
    if count > 0 then
      return edges, counts, lists.sheet and lists.sheet.warnings
    end
  end
  check.fail("%s: counts: expected at least one above 0", WHERE)
end
