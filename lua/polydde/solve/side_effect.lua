-- Why a second solve might be noticed, or differ. A function that is compiled has no side effect.

---@param plan polydde.Plan
---@return string? description
return function(plan)
  local model, calls, is_compiled = plan.instance.model, {}, {}
  for _, entry in ipairs(plan.programs) do
    is_compiled[entry.call] = not entry.program:refusal()
  end
  ---@param owner table
  ---@param fields string
  local function add(owner, fields)
    for field in fields:gmatch "%S+" do
      local call = owner[field]
      calls[#calls + 1] = type(call) == "function" and not is_compiled[call] and call or nil
    end
  end
  add(model, "rhs initial delays jumps mass order")
  add(plan.history and not plan.history.program and model or {}, "history")
  for _, delay in ipairs(plan.delays.entries) do
    add(delay, "of lag")
  end
  for _, event in ipairs(model.events) do
    add(event, "at when apply")
  end
  return calls[1] and require "polydde.model.effects"(calls, plan.instance.p)
end
