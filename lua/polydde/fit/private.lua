-- What the results of a fit keep for their methods. It lies outside them, where neither `pairs` nor
-- a serialiser meets it.
local check = require "polydde.check"

local private = {}

---@type table<table, { kind: string, parts: table }>
local kept = setmetatable({}, { __mode = "k" })

---@generic T
---@param object T
---@param kind "fit"|"posterior"|"forecast"
---@param parts table
---@return T
function private.keep(object, kind, parts)
  kept[object] = { kind = kind, parts = parts }
  return object
end

---@param object any
---@param kind "fit"|"posterior"|"forecast"
---@param method string That asks, for the message.
---@return table parts
function private.of(object, kind, method)
  if not (kept[object] and kept[object].kind == kind) then
    check.expected(method, ("a %s, as in %s:%s(...)"):format(kind, kind, method), object)
  end
  return kept[object].parts
end

return private
