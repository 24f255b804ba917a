-- What has been done with the module so far, by which the command tells a model file from an
-- experiment.

---@class polydde.activity
---@field models integer How many have been made.
---@field on_work? fun() Called once, when a model is first solved or analysed.
local activity = { models = 0, on_work = nil }

function activity.begin_work()
  local action = activity.on_work
  activity.on_work = nil
  if action then
    action()
  end
end

return activity
