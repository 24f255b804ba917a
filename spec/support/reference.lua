-- Reference values in CSV, and the distance of a result from them.
local reference = {}

--- Reads plain CSV with a header.
---@param text string
---@return table<string, number[]> columns by name; a cell that is no number becomes NaN
function reference.columns(text)
  local names, columns = {}, {}
  for name in text:match("[^\n]*"):gmatch '[^,"]+' do
    names[#names + 1], columns[name] = name, {}
  end
  for line in text:gmatch "\n([^\n]+)" do
    local cells = line:gmatch "[^,]+"
    for _, name in ipairs(names) do
      table.insert(columns[name], tonumber(cells() or "") or 0 / 0)
    end
  end
  return columns
end

--- The size of a difference. It is infinite for NaN, which `math.max` would pass over.
---@param a number
---@param b number
---@return number
function reference.gap(a, b)
  local difference = math.abs(a - b)
  return difference == difference and difference or math.huge
end

--- The largest difference in a column, over that column's largest magnitude.
---@param expected table<string, number[]>
---@param actual table<string, number[]>
---@return number error infinite if a value is missing or NaN
function reference.error(expected, actual)
  local worst = 0
  for name, values in pairs(expected) do
    if #(actual[name] or {}) ~= #values then
      return math.huge
    end
    local scale, gap = 0, 0
    for row, value in ipairs(values) do
      scale = math.max(scale, math.abs(value))
      gap = math.max(gap, reference.gap(actual[name][row], value))
    end
    worst = math.max(worst, gap / (scale > 0 and scale or 1))
  end
  return worst
end

return reference
