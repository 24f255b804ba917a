-- For a run that carries on from another: the parameters that `of` sees before the start.
local Solution = require "polydde.solution"
local params = require "polydde.model.params"

---@param plan polydde.Plan
---@return (fun(t: number): table)? # Nothing if they are the run's own throughout.
return function(plan)
  local earlier = Solution.plan_of(plan.instance.model.history)
  local own = params.copy(plan.instance.p, getmetatable(plan.instance.p))
  local is_constant = not earlier.earlier_p
    and not (earlier.timeline and earlier.timeline.versions[2])
  for name, value in next, own do
    is_constant = is_constant and rawequal(value, rawget(earlier.instance.p, name))
  end
  if is_constant then
    return nil
  end
  local merged = {} -- By the earlier run's version of p. It may lack some of this model's names.
  return function(t)
    local version = earlier:p_at(t)
    if not merged[version] then
      merged[version] = params.copy(own, getmetatable(own))
      for name in next, own do
        if rawget(version, name) ~= nil then
          rawset(merged[version], name, rawget(version, name))
        end
      end
    end
    return merged[version]
  end
end
