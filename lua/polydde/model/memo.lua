-- What was worked out from a table of the model, kept for as long as the table stays the same.
-- Every solve reads such tables afresh, and checking them again would be a tenth of a small one.
local same_fields = require("polydde.native.solve").same_fields

---@class polydde.Memo
---@field value any
---@field [integer] table Each table that it was made from, and then a copy of that.
local memo = {}

---@param value any
---@param tables table[] Those that it was made from.
---@return polydde.Memo? # Nothing if one has a metatable, behind which a change could hide.
function memo.new(value, tables)
  local kept = { value = value }
  for i, original in ipairs(tables) do
    if getmetatable(original) ~= nil then
      return nil
    end
    local copy = {}
    for key, item in next, original do
      copy[key] = item
    end
    kept[2 * i - 1], kept[2 * i] = original, copy
  end
  return kept
end

---@param kept? polydde.Memo
---@return any value Nothing if a table has changed.
function memo.value(kept)
  return kept and same_fields(kept) and kept.value or nil
end

return memo
