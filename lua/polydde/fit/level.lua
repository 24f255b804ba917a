-- The option `level` of an interval or a band.
local check = require "polydde.check"

local DEFAULT = 0.95

---@param given any
---@return number
return function(given)
  if given ~= nil and not (check.is_finite(given) and given > 0 and given < 1) then
    check.expected("level", "a number between 0 and 1, such as 0.95", given)
  end
  return given or DEFAULT
end
