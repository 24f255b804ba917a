-- The verdict for disturbances that grow or decay exponentially.

---@param rate number Not 0.
---@param motion string How they move meanwhile.
---@return "stable"|"unstable" kind
---@return string sentence
return function(rate, motion)
  local opening = rate > 0 and "Unstable: small disturbances double"
    or "Stable: small disturbances halve"
  local time = math.log(2) / math.abs(rate)
  return rate > 0 and "unstable" or "stable",
    ("%s every %.4g time units, %s."):format(opening, time, motion)
end
