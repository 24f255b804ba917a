-- The right-hand side of a small model as a function of plain numbers. Lua fills y and z several
-- times faster than its C interface can.
local MOST_VALUES = 100 -- A Lua function has at most 200 locals.

---@param targets string[]
---@param view string
---@param keys (string|integer)[]
local function add_targets(targets, view, keys)
  for _, key in ipairs(keys) do
    targets[#targets + 1] = ("%s[%q]"):format(view, key)
  end
end

---@param instance polydde.Instance
---@return string source Of a chunk that takes rhs, y, z and p.
local function source_for(instance)
  local states, delays, targets = instance.states, instance.delays, {}
  local head, parameters, lines = { "local rhs, y, z, p = ..." }, { "t" }, {}
  add_targets(targets, "y", states.keys)
  for i, key in ipairs(delays.keys) do
    if delays.whole[key] then -- Put back too, in case a function has assigned to it.
      head[#head + 1] = ("local part%d = z[%q]"):format(i, key)
      lines[#lines + 1] = ("z[%q] = part%d"):format(key, i)
      add_targets(targets, "part" .. i, states.keys)
    else
      add_targets(targets, "z", { key })
    end
  end
  for i, target in ipairs(targets) do
    parameters[i + 1], lines[#lines + 1] = "v" .. i, target .. " = v" .. i
  end
  return ("%s return function(%s) %s return rhs(t, y, z, p) end"):format(
    table.concat(head, " "),
    table.concat(parameters, ", "),
    table.concat(lines, " ")
  )
end

---@param instance polydde.Instance
---@param y polydde.State
---@param z table
---@return function? # Takes t, each state and each delayed value. Nothing for a large model.
return function(instance, y, z)
  if not load or instance.states.count + instance.delays.count > MOST_VALUES then
    return nil
  end
  local source, checked = source_for(instance), instance.model.checked
  if not checked.direct or checked.direct.source ~= source then
    checked.direct = { source = source, chunk = assert(load(source, "=polydde", "t")) }
  end
  return checked.direct.chunk(instance.model.rhs, y, z, instance.p)
end
