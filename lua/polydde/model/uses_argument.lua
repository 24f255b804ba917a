-- Whether a function uses one of its arguments, as its bytecode shows. z is costly to compute
-- outside a step, and most functions that are given it never look at it.
local bytecode = require "polydde.compiler.bytecode"
local dump = require("polydde.native.program").dump
local is_live = require "polydde.compiler.liveness"
local parameters = require("polydde.native.solve").parameters

---@param code string
---@param register integer
---@return boolean
local function uses(code, register)
  local prototype = bytecode.read(code)
  return not prototype or is_live(prototype, 1, register)
end

-- `delays(p)` makes new closures of the same code for every solve, and a fit has many solves.
local MOST_REMEMBERED = 256
local known, known_count = {}, 0

---@param call function
---@param position integer From 1.
---@return boolean used True as well if it cannot be told.
return function(call, position)
  local count, takes_more = parameters(call)
  if position > count then
    return takes_more
  end
  local code = dump(call)
  local key = position .. code
  if known[key] == nil then
    if known_count == MOST_REMEMBERED then
      known, known_count = {}, 0
    end
    known[key], known_count = uses(code, position - 1), known_count + 1
  end
  return known[key]
end
