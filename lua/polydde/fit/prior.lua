-- The prior of a free parameter, as the logarithm of a density that need not integrate to 1.
local check = require "polydde.check"

---@alias polydde.Prior
---| { mean: number, sd: number } Normal.
---| { median: number, sdlog: number } Lognormal.
---| polydde.Kernel
---| fun(x: number): number The logarithm of a density.

local NORMAL, LOGNORMAL = { "mean", "sd" }, { "median", "sdlog" }

---@param given function
---@param field string
---@return fun(x: number): number
local function checked(given, field)
  return function(x)
    local density = given(x)
    if type(density) ~= "number" or density == math.huge then
      check.expected(field, "the logarithm of a density", density)
    end
    return density
  end
end

---@param given any
---@param field string
---@return fun(x: number): number
return function(given, field)
  if type(given) == "function" then
    return checked(given, field)
  elseif require("polydde.kernel.object").is(given) then
    return function(x)
      return math.log(given:pdf(x))
    end
  elseif type(given) ~= "table" then
    check.expected(field, "{ mean, sd }, { median, sdlog }, a kernel or a function", given)
  elseif given.median == nil and given.sdlog == nil then
    check.fields(given, field, NORMAL)
    local mean, sd =
      check.finite(given.mean, field .. ".mean"), check.positive(given.sd, field .. ".sd")
    return function(x)
      return -((x - mean) / sd) ^ 2 / 2
    end
  end
  check.fields(given, field, LOGNORMAL)
  local median = check.positive(given.median, field .. ".median")
  local sdlog = check.positive(given.sdlog, field .. ".sdlog")
  return function(x)
    return x > 0 and -(math.log(x / median) / sdlog) ^ 2 / 2 - math.log(x) or -math.huge
  end
end
