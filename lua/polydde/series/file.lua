-- Reads a file as the contents of a series: selects rows, finds the time, and sets text aside.
local find_time = require "polydde.series.time_column"
local read_sheet = require "polydde.series.read_sheet"
local times = require "polydde.series.times"

---A cell that is not a number spoils only its own column, and is an error once that is used.
---@param contents polydde.series.Contents
---@param sheet polydde.series.Sheet
---@param index integer
local function add_column(contents, sheet, index)
  local header = sheet.headers[index]
  local values, problem, is_text = sheet:numbers(index)
  if not problem then
    table.insert(contents.names, header)
    table.insert(contents.values, values)
    return
  end
  contents.text[header], contents.text_problem = problem, contents.text_problem or problem
  contents.damaged[header] = not is_text and problem or nil
  local note = is_text and sheet:locate(nil, ('column "%s" holds text'):format(header)) .. " and"
    or problem .. ". The column"
  table.insert(contents.set_aside, note .. " was not read")
end

---R and pandas write them first, without a name, and a subset keeps its old ones.
---@param sheet polydde.series.Sheet
---@param index integer
---@return boolean
local function holds_row_numbers(sheet, index)
  local before = -1
  for _, cell in ipairs(sheet.cells[index]) do
    local number = cell:find "^%d+$" and tonumber(cell)
    if index > 1 or not number or number <= before then
      return false
    end
    before = number
  end
  return true
end

---@param path string
---@param options polydde.SeriesOptions
---@return polydde.series.Contents # With its rows in the file's order.
return function(path, options)
  local sheet = read_sheet(path, options)
  if options.where then
    sheet:keep(require "polydde.series.where"(sheet, options.where))
  end
  sheet = sheet.wide_from and require("polydde.series.wide").transpose(sheet) or sheet
  local untimed = options.first_time or options.time_step or (sheet.untimed and not options.time)
  local time = not untimed and (options.time and sheet:index_of(options.time) or find_time(sheet))
  local contents = time and times.read(sheet, time, options) or times.even(sheet, options)
  contents.source, contents.time_name = path, time and sheet.headers[time] or "t"
  contents.lines, contents.decimal, contents.warnings = sheet.lines, sheet.decimal, sheet.warnings
  contents.headers, contents.cells, contents.names, contents.values = {}, {}, {}, {}
  contents.text, contents.damaged, contents.set_aside = {}, {}, {}
  for index, header in ipairs(sheet.headers) do
    if header ~= "" then
      table.insert(contents.headers, header)
      contents.cells[header] = sheet.cells[index]
      if index ~= time then
        add_column(contents, sheet, index)
      end
    elseif index ~= time and not (sheet:is_blank(index) or holds_row_numbers(sheet, index)) then
      sheet:warn(nil, ("column %d has no name and was not read"):format(index))
    end
  end
  if #contents.names == 0 and not contents.text_problem then
    sheet:fail(nil, "no column of numbers beside the time")
  end
  return contents
end
