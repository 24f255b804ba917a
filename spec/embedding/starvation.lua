-- For scarce_host: fails the Lua allocations of a solve one after another.
local starve = ...
local workload = dofile "spec/embedding/workload.lua"

local function kilobytes_in_use()
  collectgarbage()
  collectgarbage()
  return collectgarbage "count"
end

---@return integer allocations
local function fail_each(options, lasting)
  local expected = workload(options)
  local before = kilobytes_in_use()
  for n = 1, math.maxinteger do
    local reached, succeeded, result = starve(n, lasting, function()
      return workload(options)
    end)
    local clean = succeeded and result == expected or tostring(result):find "not enough memory"
    assert(clean, ("allocation %d: %s"):format(n, result))
    collectgarbage() -- An emergency collection runs no finalisers, so their objects would pile up.
    if not reached then
      assert(workload(options) == expected, "a failure has damaged later solves")
      assert(kilobytes_in_use() < before + 32, "the failures have left garbage behind")
      return n
    end
  end
end

print(fail_each({ compile = false }, true))
print(fail_each({ compile = false, at = { 0, 1, 2 }, progress = math.abs }, false))
print(fail_each({}, false))
