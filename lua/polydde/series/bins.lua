-- Turns columns into the edges and counts of a histogram.

---Bins that do not touch get an empty one between them.
---@param source string
---@param lower number[]
---@param counts number[]
---@param upper number[]
---@return { edges: number[], counts: number[] }
local function between(source, lower, counts, upper)
  local edges, heights = { lower[1] }, {}
  for row, high in ipairs(upper) do
    local low = lower[row]
    local fault = (counts[row] ~= counts[row] and "has no count")
      or ((high ~= high or high <= low) and "has no upper edge above that")
      or (low < edges[#edges] and "overlaps the one before")
    if fault then
      error(("%s: the bin from %.15g %s"):format(source, low, fault), 0)
    elseif low > edges[#edges] then
      edges[#edges + 1], heights[#heights + 1] = low, 0
    end
    edges[#edges + 1], heights[#heights + 1] = high, counts[row]
  end
  return { edges = edges, counts = heights }
end

---@param source string
---@param lower number[] Ascending.
---@param counts number[]
---@param upper number[]?
---@return { edges: number[], counts: number[] }
return function(source, lower, counts, upper)
  local last = counts[#counts]
  if not upper and last == last and last ~= 0 then
    local problem = "%s: the bin from %.15g has no upper edge; add a row with that edge and no count,"
      .. " or name a column of upper edges, as in data:bins(counts, upper)"
    error(problem:format(source, lower[#lower]), 0)
  end
  return between(source, lower, counts, upper or table.move(lower, 2, #lower, 1, {}))
end
