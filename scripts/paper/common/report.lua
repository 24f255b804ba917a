-- What the experiments share in showing their results.
local report = {}

---Prints a Markdown table under a title.
---@param title string
---@param columns string[][] Each a heading and a format.
---@param rows any[][]
function report.table(title, columns, rows)
  local cells, widths = { {}, {} }, {}
  for j, column in ipairs(columns) do
    cells[1][j], widths[j] = column[1], math.max(#column[1], 3)
    for i, row in ipairs(rows) do
      cells[i + 2] = cells[i + 2] or {}
      cells[i + 2][j] = column[2]:format(row[j])
      widths[j] = math.max(widths[j], #cells[i + 2][j])
    end
    cells[2][j] = ("-"):rep(widths[j] - 1) .. ":"
  end
  print(title .. "\n")
  for _, row in ipairs(cells) do
    for j, cell in ipairs(row) do
      row[j] = (" "):rep(widths[j] - #cell) .. cell
    end
    print("| " .. table.concat(row, " | ") .. " |")
  end
  print()
end

---Draws into the present directory, as SVG or in the format given after `--`.
---@param name string
---@param figure polydde.Figure
function report.figure(name, figure)
  local path = ("paper-%s.%s"):format(name, arg[1] or "svg")
  require("polydde").plot(path, figure)
  io.stderr:write("Wrote ", path, "\n")
end

return report
