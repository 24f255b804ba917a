-- For scarce_host: fails the Lua allocations of a solve one after another.
local starve = ...
local workload = dofile "spec/embedding/workload.lua"

---@return integer allocations
local function fail_each(options, lasting, stride)
  local expected = workload(options)
  for n = 1, math.maxinteger, stride do
    local reached, succeeded, result = starve(n, lasting, function()
      return workload(options)
    end)
    local clean = succeeded and result == expected or tostring(result):find "not enough memory"
    assert(clean, ("allocation %d: %s"):format(n, result))
    if not reached then
      assert(workload(options) == expected, "a failure has damaged later solves")
      return n
    end
  end
end

print(fail_each({ compile = false }, true, 1))
print(fail_each({ compile = false, at = { 0, 1, 2 }, progress = math.abs }, false, 1))
print(fail_each({}, false, 1))
