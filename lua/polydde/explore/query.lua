-- What a page may send: numbers, truth values and the names of parameters. No code, and no paths.
local check = require "polydde.check"
local dkjson = require "dkjson"

---@class polydde.explore.Query
---@field page number Tells one tab's requests from another's.
---@field params table<string, number|boolean> Those that the user has moved.
---@field tspan? number[]
---@field window? number[] The times on the screen.
---@field vary? string The parameter of a diagram,
---@field range? number[] and its ends.
---@field task? string The one to cancel; by default all of the page's.

local FIELDS = { "page", "params", "tspan", "window", "vary", "range", "task" }

---@param body string JSON.
---@return polydde.explore.Query
return function(body)
  local is_read, query = pcall(dkjson.decode, body, 1, nil, nil)
  check.fields(is_read and query or nil, "the request", FIELDS)
  query.page = check.finite(query.page or 0, "page")
  query.params = check.table(query.params or {}, "params")
  for name, value in pairs(query.params) do
    check.string(name, "a parameter's name")
    if type(value) ~= "boolean" then
      check.finite(value, name)
    end
  end
  for _, name in ipairs { "tspan", "window", "range" } do
    local pair = query[name] ~= nil and check.numbers(query[name], name)
    if pair and not (#pair == 2 and pair[1] < pair[2]) then
      check.fail("%s: expected two numbers, the smaller first", name)
    end
  end
  check.string(query.vary or "", "vary")
  check.string(query.task or "", "task")
  return query
end
