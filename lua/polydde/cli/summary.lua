-- A solution as a person reads it on a terminal.
local chart = require "polydde.cli.chart"
local check = require "polydde.check"
local console = require "polydde.cli.console"
local picture = require "polydde.output.picture"
local text = require "polydde.output.text"

local summary = {}

local MOST_CHARTED, MOST_LISTED, MOST_EVENTS, MOST_ROWS = 4, 12, 5, 20
local CHART_LINES, WIDEST_CHART, MARGIN = 15, 110, 11
local MOST_DIGITS = 14 -- Two solves cannot vouch for the last digits of a double.
local LINE_WIDTH = 80
local COLORS = { 34, 31, 32, 35 }

---@param name string
---@return string?
local function setting(name)
  local value = os.getenv(name)
  return value ~= "" and value or nil
end

---@return boolean
local function has_unicode()
  local locale = setting "LC_ALL" or setting "LC_CTYPE" or setting "LANG" or ""
  return locale:lower():find "utf%-?8" ~= nil
end

---@param line string
---@param color integer
---@return string
local function colored(line, color)
  local plain = setting "NO_COLOR" or (setting "TERM" or "dumb") == "dumb"
  return plain and line or ("\27[%dm%s\27[0m"):format(color, line)
end

---@param word string
---@param width integer
---@return string
local function right_aligned(word, width)
  return (" "):rep(width - utf8.len(word)) .. word
end

---@param name string
---@return string # As much as fits the margin.
local function short_name(name)
  local shown = text.line(name)
  return shown:sub(1, (utf8.offset(shown, MARGIN + 1) or 0) - 1)
end

---@param values number[]
---@param name string
---@param height integer
---@return table<integer, string> labels By line.
local function axis_labels(values, name, height)
  local least, greatest = chart.range(values)
  return {
    [1] = ("%.4g"):format(greatest),
    [(height + 1) // 2] = short_name(name),
    [height] = ("%.4g"):format(least),
  }
end

---The first few columns. Outputs are what a model is written for, so states give way to them.
---@param model polydde.Model
---@param most integer
---@return string[]
local function leading_columns(model, most)
  local outputs = model.checked.outputs and model.checked.outputs.names or {}
  local state_count = math.min(#model.states, most - math.min(#outputs, most // 2))
  local names = table.move(model.states, 1, state_count, 1, {})
  return table.move(outputs, 1, math.min(#outputs, most - state_count), state_count + 1, names)
end

---@class polydde.Axes The characters of a chart's frame, and the width inside it.
---@field width integer
---@field unicode boolean
---@field tick string
---@field wall string
---@field floor string

---@return polydde.Axes
local function new_axes()
  local width =
    math.max(math.min(console.width(console.STDOUT) or 80, WIDEST_CHART) - MARGIN - 3, 10)
  local unicode = has_unicode()
  return {
    width = width,
    unicode = unicode,
    tick = unicode and "┤" or "+",
    wall = unicode and "│" or "|",
    floor = (" "):rep(MARGIN + 1)
      .. (unicode and "└" .. ("─"):rep(width) or "+" .. ("-"):rep(width)),
  }
end

---@param lines string[] Is added to.
---@param axes polydde.Axes
---@param drawn string[]
---@param labels table<integer, string>
---@param color integer
local function add_framed(lines, axes, drawn, labels, color)
  for row, line in ipairs(drawn) do
    local axis = (row == 1 or row == #drawn) and axes.tick or axes.wall
    lines[#lines + 1] = right_aligned(labels[row] or "", MARGIN)
      .. " "
      .. axis
      .. colored(line, color)
  end
  lines[#lines + 1] = axes.floor
end

---@param axes polydde.Axes
---@param left string
---@param right string
---@return string # The labels of the two ends of the horizontal axis.
local function ends_line(axes, left, right)
  return (" "):rep(MARGIN + 1) .. left .. right_aligned(right, axes.width + 1 - #left)
end

---One framed chart with any horizontal axis.
---@param draw fun(width: integer, unicode: boolean): string[], number[] Gives lines and values.
---@param name string Of the vertical axis.
---@param left string The two ends of the horizontal axis.
---@param right string
---@return string
function summary.framed(draw, name, left, right)
  local axes, lines = new_axes(), {}
  local drawn, values = draw(axes.width, axes.unicode)
  add_framed(lines, axes, drawn, axis_labels(values, name, #drawn), COLORS[1])
  lines[#lines + 1] = ends_line(axes, left, right)
  return table.concat(lines, "\n") .. "\n"
end

---A few columns against time, each on a scale of its own.
---@param lines string[]
---@param axes polydde.Axes
---@param rows polydde.Rows
local function add_curves(lines, axes, rows)
  local names = leading_columns(rows.solution.model, MOST_CHARTED)
  local columns, height =
    rows.solution:sample(rows.times, names), math.min(CHART_LINES // #names, 12)
  for i, name in ipairs(names) do
    local drawn = chart.lines(columns.t, columns[name], axes.width, height, axes.unicode)
    add_framed(lines, axes, drawn, axis_labels(columns[name], name, height), COLORS[i])
  end
end

---@param lines string[]
---@param axes polydde.Axes
---@param rows polydde.Rows
---@return string legend
local function add_heat_map(lines, axes, rows)
  local names, values = picture.thinned(rows.solution.model.states, CHART_LINES), {}
  local columns, labels = rows.solution:sample(rows.times, names), {}
  for i, name in ipairs(names) do
    values[#names + 1 - i], labels[#names + 1 - i] = columns[name], short_name(name)
  end
  local drawn, legend = chart.shades(columns.t, values, axes.width, axes.unicode)
  add_framed(lines, axes, drawn, labels, COLORS[1])
  return legend
end

---@param rows polydde.Rows
---@return string
function summary.chart(rows)
  local axes, lines, legend = new_axes(), {}, nil
  if #rows.solution.model.states > picture.MOST_CURVES then
    legend = add_heat_map(lines, axes, rows)
  else
    add_curves(lines, axes, rows)
  end
  local start, finish = chart.range(rows.times)
  lines[#lines + 1] = ends_line(axes, ("t = %.6g"):format(start), ("%.6g"):format(finish))
  lines[#lines + 1] = legend and (" "):rep(MARGIN + 1) .. legend
  return table.concat(lines, "\n") .. "\n"
end

---@param sentence string
---@return string lines
function summary.wrapped(sentence)
  local lines = {}
  for word in sentence:gmatch "%S+" do
    local last = lines[#lines]
    if last and #last + 1 + #word <= LINE_WIDTH then
      lines[#lines] = last .. " " .. word
    else
      lines[#lines + 1] = word
    end
  end
  return table.concat(lines, "\n") .. "\n"
end

---Right-aligned columns.
---@param rows (string|number)[][]
---@return string
function summary.table(rows)
  local cells, widths, lines = {}, {}, {}
  for i, row in ipairs(rows) do
    cells[i] = {}
    for j, value in ipairs(row) do
      cells[i][j] = type(value) == "number" and ("%.7g"):format(value) or text.line(value)
      widths[j] = math.max(widths[j] or 0, utf8.len(cells[i][j]))
    end
  end
  for i, row in ipairs(cells) do
    for j, cell in ipairs(row) do
      row[j] = right_aligned(cell, widths[j] + 2)
    end
    lines[i] = table.concat(row) .. "\n"
  end
  return table.concat(lines)
end

---@param shown polydde.Rows
---@return string
local function state_table(shown)
  local model = shown.solution.model
  local names = leading_columns(model, MOST_LISTED)
  local columns, last = shown.solution:sample(shown.times, names), #shown.times
  local rows = { { "state", ("t = %.7g"):format(columns.t[last]), "least", "greatest" } }
  for i, name in ipairs(names) do
    rows[i + 1] = { name, columns[name][last], chart.range(columns[name]) }
  end
  local left_out = #model.checked.columns - MOST_LISTED
  local more = left_out > 0 and ("  and %d more\n"):format(left_out)
  return summary.table(rows) .. (more or "")
end

---@param names string[]
---@param columns polydde.Columns
---@return string
local function time_table(names, columns)
  local rows = { { "t", table.unpack(names) } }
  for i = 1, #columns.t do
    rows[i + 1] = {}
    for j, name in ipairs(rows[1]) do
      rows[i + 1][j] = columns[name][i]
    end
  end
  return summary.table(rows)
end

---@param events { t: number, name: string? }[]
---@return string
local function event_line(events)
  local shown = {}
  for i = 1, math.min(#events, MOST_EVENTS) do
    shown[i] = ("%s at %.7g"):format(text.line(tostring(events[i].name or "event")), events[i].t)
  end
  shown[#shown + 1] = #events > MOST_EVENTS and ("%d more"):format(#events - MOST_EVENTS) or nil
  return #events > 0 and "Events: " .. table.concat(shown, ", ") .. "\n" or ""
end

---A line that names the files of -o and --plot, or nothing.
---@param args table
---@return string
function summary.files(args)
  local written = { args.output }
  written[#written + 1] = args.plot
  return written[1] and ("Wrote %s\n"):format(text.line(table.concat(written, " and "))) or ""
end

---@param solution polydde.Solution
---@return string
local function accuracy_line(solution)
  local stats = solution.stats
  if not stats.error then
    return "The error was not checked."
  elseif stats.reliable_until < solution.tspan[2] then
    return ("Checked: it holds only up to t = %.6g."):format(stats.reliable_until)
  end
  local digits = math.min(math.floor(-math.log(stats.error, 10)), MOST_DIGITS)
  local holding = digits == 1 and "1 digit holds" or ("%d digits hold"):format(digits)
  local caveat = "\nSome switches could not be followed, so a very short pulse would be missed."
  return ("Checked: at least %s, counted from each state's largest value."):format(holding)
    .. (stats.unseen_switches and caveat or "")
end

---@param solution polydde.Solution
---@param rows polydde.Rows
---@param args table
---@return string
function summary.describe(solution, rows, args)
  local model, stats = solution.model, solution.stats
  local name = text.line(model.name or args.file)
  local time = stats.seconds < 0.9 and ("%.3g ms"):format(stats.seconds * 1e3)
    or ("%.1f s"):format(stats.seconds)
  local work = ("%d steps of %s, %s"):format(stats.steps, stats.integrator, time)
  local few = #rows.times <= MOST_ROWS and #model.checked.columns <= MOST_LISTED
  return table.concat {
    ("%s: %s\n%s\n\n"):format(colored(name, 1), work, accuracy_line(solution)),
    few and time_table(model.checked.columns, rows.solution:sample(rows.times))
      or summary.chart(rows) .. "\n" .. state_table(rows),
    event_line(solution.events),
    summary.files(args),
  }
end

---@param solution polydde.Solution
---@return string
function summary.stats(solution)
  local lines = {}
  for i, name in ipairs(check.names(solution.stats)) do
    local value = solution.stats[name]
    local shown = math.type(value) == "float" and ("%.3g"):format(value) or tostring(value)
    lines[i] = ("%s: %s\n"):format(name, text.line(shown))
  end
  return table.concat(lines)
end

return summary
