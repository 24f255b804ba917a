-- What the commands `stability` and `lyapunov` print and write.
local console = require "polydde.cli.console"

local report = {}

---@param number number
---@return string
function report.digits(number)
  return ("%.10g"):format(number)
end

---@class polydde.Report
---@field parts string[] Each ends with a line feed.
---@field kind string Of the JSON document,
---@field members table which has these.
---@field rows any[][] Of the CSV, with the header.
---@field figure polydde.Figure

---Prints a result, after writing the files of -o and --plot.
---@param args table
---@param result polydde.Report
function report.deliver(args, result)
  if args.output then
    local file, lines = require "polydde.output.file", {}
    if file.data_format(args.output) == "json" then
      lines[1] = require("polydde.output.json").document(result.kind, result.members)
    else
      for i, row in ipairs(result.rows) do
        lines[i] = require("polydde.output.csv").line(row)
      end
    end
    file.replace(args.output, table.concat(lines))
  end
  if args.plot then
    require("polydde.output.plot").figure(args.plot, result.figure)
  end
  console.write(table.concat(result.parts, "\n"))
end

return report
