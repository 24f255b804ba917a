-- Guesses at what a misspelt name meant.
local spelling = {}

local LONGEST_NAME = 60

---The number of insertions, deletions, replacements and swaps that turn a into b.
---@param a string
---@param b string
---@return integer
local function edit_distance(a, b)
  local before, above = {}, {}
  for j = 0, #b do
    above[j] = j
  end
  for i = 1, #a do
    local row = { [0] = i }
    for j = 1, #b do
      local cost = a:byte(i) == b:byte(j) and 0 or 1
      row[j] = math.min(above[j] + 1, row[j - 1] + 1, above[j - 1] + cost)
      if i > 1 and j > 1 and a:byte(i) == b:byte(j - 1) and a:byte(i - 1) == b:byte(j) then
        row[j] = math.min(row[j], before[j - 2] + 1)
      end
    end
    before, above = above, row
  end
  return above[#b]
end

---The candidate that `name` is most likely a misspelling of, if any.
---@param name any
---@param candidates any[]
---@return string?
function spelling.nearest(name, candidates)
  if type(name) ~= "string" or #name > LONGEST_NAME then
    return nil
  end
  local best, least = nil, (#name > 5 and 2 or math.min(#name - 1, 1)) + 1
  for _, candidate in ipairs(candidates) do
    if type(candidate) == "string" and math.abs(#candidate - #name) < least then
      local distance = edit_distance(name:lower(), candidate:lower())
      if distance < least then
        best, least = candidate, distance
      end
    end
  end
  return best
end

return spelling
