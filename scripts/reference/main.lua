-- Computes the values of the reference cases without polydde. See spec/cases/README.md.
package.path = (arg[0]:match "^.*/" or "") .. "?.lua;" .. package.path
local collocation = require "collocation"
local formulas = require "formulas"
local stand_in = require "stand_in"

local USAGE = "usage: lua5.4 scripts/reference/main.lua [--csv] [--tolerance X] CASE.lua..."

-- Collocation holds a state to a relative error down to this size, which is 0.001 for the rest.
local FLOORS = {
  deep_troughs = 1e-30,
  epidemic_troughs = 1e-30,
  hepatitis = 1e-24,
  oregonator = 1e-12,
  threshold_tight = { 1e-18, 1e-18, 1e-18, 1e-18, 1, 1 }, -- The last two are times.
  tiny_atol = 1e-24,
}

---@param path string
---@return string[] names, number[][] columns Time is the first
local function read_csv(path)
  local lines, names, columns = io.lines(path), {}, {}
  for name in lines():gmatch "[^,]+" do
    names[#names + 1], columns[#names + 1] = name, {}
  end
  for line in lines do
    local fields = line:gmatch "[^,]+"
    for _, column in ipairs(columns) do
      column[#column + 1] = tonumber(fields()) or error(path .. ": not all numbers: " .. line, 0)
    end
  end
  return names, columns
end

---@param path string
---@param times number[]
---@param tolerance number
---@return string method, table<string, number>[] rows
local function compute(path, times, tolerance)
  local name = path:match "([^/]*)%.lua$"
  for method, cases in pairs(formulas) do
    if cases[name] then
      local rows = {}
      for i, t in ipairs(times) do
        rows[i] = cases[name](t)
      end
      return method, rows
    end
  end
  return "collocation", collocation(stand_in.load(path), times, tolerance, FLOORS[name] or 1e-3)
end

---The largest difference in a column over its largest stored magnitude; infinite for NaN.
---@param names string[]
---@param columns number[][]
---@param rows table<string, number>[]
---@return number
local function distance(names, columns, rows)
  local worst = 0
  for k = 2, #names do
    local size, gap = 0, 0
    for i, stored in ipairs(columns[k]) do
      local difference = math.abs(rows[i][names[k]] - stored)
      size = math.max(size, math.abs(stored))
      gap = math.max(gap, difference == difference and difference or math.huge)
    end
    worst = math.max(worst, size > 0 and gap / size or gap)
  end
  return worst
end

---@param path string
---@param as_csv boolean
---@param tolerance number
local function report(path, as_csv, tolerance)
  local stem = path:match "^(.*)%.lua$" or error(USAGE, 0)
  local names, columns = read_csv(stem .. ".csv")
  local method, rows = compute(path, columns[1], tolerance)
  if not as_csv then
    print(("%-48s %-17s %.1e"):format(stem, method, distance(names, columns, rows)))
    return
  end
  print(table.concat(names, ","))
  for i, t in ipairs(columns[1]) do
    local fields = { ("%.15g"):format(t) }
    for k = 2, #names do
      fields[k] = ("%.13g"):format(rows[i][names[k]])
    end
    print(table.concat(fields, ","))
  end
end

local function main()
  local as_csv, tolerance = false, 1e-11
  while arg[1] == "--csv" or arg[1] == "--tolerance" do
    if table.remove(arg, 1) == "--csv" then
      as_csv = true
    else
      tolerance = tonumber(table.remove(arg, 1) or "") or 0
    end
  end
  if #arg == 0 or tolerance <= 0 then
    error(USAGE, 0)
  end
  for _, path in ipairs(arg) do
    report(path, as_csv, tolerance)
  end
end

local ok, message = pcall(main)
if not ok then
  io.stderr:write(message, "\n")
  os.exit(1)
end
