-- The entries of a plan for the delays' `of` and `lag` functions.

---One entry for each distinct function, so that the core sees which delays share one.
---@param plan polydde.Plan
---@param role "of"|"lag"
---@param delay polydde.FlatDelay
local function add_entry(plan, role, delay)
  local call = delay[role]
  plan[role] = plan[role] or {}
  plan[role][call] = plan[role][call] or plan:entry(role, call, plan.instance.p, delay.key)
end

---@param entry polydde.Entry
---@return boolean
local function lag_reads_z(entry)
  if entry.reads then
    return next(entry.reads) ~= nil
  end
  return require "polydde.model.uses_argument"(entry.call, 4)
end

---@param plan polydde.Plan
return function(plan)
  local nested
  for _, delay in ipairs(plan.delays.entries) do
    if delay.of then
      add_entry(plan, "of", delay)
    end
    if type(delay.lag) == "function" then
      add_entry(plan, "lag", delay)
      if lag_reads_z(plan.lag[delay.lag]) then
        nested = nested or {}
        nested[#nested + 1] = delay
      end
    end
  end
  if nested then
    require "polydde.solve.nesting"(plan, nested)
    plan.nested = true
  end
end
