-- The order in which to evaluate lags that read other delays. A delay's depth is 0 unless its lag
-- reads z, and otherwise one more than that of the deepest delay that it reads.
local check = require "polydde.check"

---@alias polydde.Reads table<string|integer, true> Keys of z.

---The keys that a lag in Lua reads at the start, with z as the history would have it at lag 0.
---@param plan polydde.Plan
---@param call function
---@return polydde.Reads
local function probe(plan, call)
  local instance, reads, values = plan.instance, {}, {}
  local y = instance:initial(plan.start)
  for position, delay in ipairs(plan.delays.flat) do
    values[position] = y[delay.state] or 0.0
  end
  local z = plan.delays:view(values)
  local watched = setmetatable({}, {
    __index = function(_, key)
      reads[key] = true
      return z[key]
    end,
  })
  -- An error here may be due to these made-up values. A true one comes back in the solve.
  pcall(call, plan.start, instance.states:view(y), instance.p, watched)
  return reads
end

---@param path (string|integer)[] Each reads the next, and the last reads `key`.
---@param key string|integer
local function refuse_cycle(path, key)
  local names = {}
  for _, step in ipairs(path) do
    if step == key or names[1] then
      names[#names + 1] = check.describe(step)
    end
  end
  names[#names + 1] = check.describe(key)
  local cycle = table.concat(names, " reads ", 1, 2)
  for i = 3, #names do
    cycle = cycle .. ", which reads " .. names[i]
  end
  check.fail("delays: the lags read each other in a cycle: %s", cycle)
end

---@param keys (string|integer)[]
---@param reads table<string|integer, polydde.Reads> Of each of those keys.
---@return table<string|integer, integer>
local function find_depths(keys, reads)
  local depths, path, on_path = {}, {}, {}
  ---@param key string|integer
  ---@return integer
  local function depth_of(key)
    if on_path[key] then
      refuse_cycle(path, key)
    elseif reads[key] and not depths[key] then
      path[#path + 1], on_path[key] = key, true
      local deepest = 0
      for other in pairs(reads[key]) do
        deepest = math.max(deepest, depth_of(other))
      end
      path[#path], on_path[key], depths[key] = nil, nil, deepest + 1
    end
    return depths[key] or 0
  end
  for _, key in ipairs(keys) do
    depth_of(key)
  end
  return depths
end

---A probe sees one branch only, so a lag in Lua is kept from the delays that are not yet known.
---@param entry polydde.Entry
---@param depths table<string|integer, integer>
local function guard(entry, depths)
  local call, depth, z = entry.call, depths[entry.key], nil
  local guarded = setmetatable({}, {
    __index = function(_, key)
      if key == entry.key then
        refuse_cycle({ key }, key)
      elseif (depths[key] or 0) >= depth then
        local message = "the lag of delay %s reads delay %s on some calls only, so their order is "
          .. "not known. Read it on every call; it must not read this one in turn"
        error(message:format(check.describe(entry.key), check.describe(key)), 2)
      end
      return z[key]
    end,
    __len = function()
      return #z
    end,
  })
  entry.source = call
  function entry.call(t, y, p, known)
    z = known
    return call(t, y, p, guarded)
  end
end

---Gives these delays their `depth`.
---@param plan polydde.Plan
---@param nested polydde.FlatDelay[] Those whose lag takes z.
return function(plan, nested)
  local keys, reads, in_lua = {}, {}, {}
  for i, delay in ipairs(nested) do
    local entry = plan.lag[delay.lag]
    if not entry.reads then
      entry.reads, in_lua[#in_lua + 1] = nested[2] and probe(plan, entry.call) or {}, entry
    end
    keys[i], reads[delay.key] = delay.key, entry.reads
  end
  local depths = find_depths(keys, reads)
  for _, delay in ipairs(nested) do
    delay.depth = depths[delay.key]
  end
  for _, entry in ipairs(in_lua) do
    guard(entry, depths)
  end
end
