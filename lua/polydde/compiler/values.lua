-- What a Lua value is while a function is being compiled. One that is known stands for itself;
-- every table here is a description, with a `kind`:
--   number   `node` is its value, and the condition `whole` says whether it is an integer
--   choice   `yes` where `condition` holds, else `no`; a number is always on the `yes` side
--   text     a string that is not known, good only for an error message
--   never    the result of an operation that raises an error
-- and the tables and functions of the other modules, whose `type` field is their Lua type.
local Graph = require "polydde.compiler.graph"

local FALSE, TRUE = Graph.FALSE, Graph.TRUE
local math_type, type = math.type, type

local NEVER = { kind = "never" }
local EXACT = 1 << 53
local MAX_CHOICE_DEPTH = 1000

local values = { NEVER = NEVER, EXACT = EXACT, TEXT = { kind = "text", type = "string" } }

---@alias polydde.compiler.Value any

---@param value polydde.compiler.Value
---@return string? # Nothing for a known value.
local function kind(value)
  return type(value) == "table" and value.kind or nil
end
values.kind = kind

---@param value polydde.compiler.Value Not a choice.
---@return string
function values.type(value)
  return type(value) == "table" and (value.type or value.kind) or type(value)
end

---@param node polydde.compiler.Node
---@param whole? polydde.compiler.Node
---@return polydde.compiler.Value
function values.number(node, whole)
  return { kind = "number", node = node, whole = whole or FALSE }
end

---@param value polydde.compiler.Value
---@return boolean # Whether it is a number that a double holds exactly.
local function is_exact(value)
  if type(value) == "table" then
    return value.kind == "number"
  end
  return math_type(value) == "float" or math_type(value) ~= nil and -EXACT < value and value < EXACT
end
values.is_exact = is_exact

---@param trace polydde.compiler.Trace
---@param number polydde.compiler.Value
---@return polydde.compiler.Node node
---@return polydde.compiler.Node whole
local function nodes(trace, number)
  if type(number) == "table" then
    return number.node, number.whole
  end
  return trace.graph:constant(number), math_type(number) == "integer" and TRUE or FALSE
end
values.nodes = nodes

---@param condition polydde.compiler.Node
---@param yes polydde.compiler.Value
---@param no polydde.compiler.Value
---@return polydde.compiler.Value
local function choice(condition, yes, no)
  if condition == TRUE or no == NEVER then
    return yes
  elseif condition == FALSE or yes == NEVER then
    return no
  end
  local depth = 1 + math.max(kind(yes) and yes.depth or 0, kind(no) and no.depth or 0)
  return { kind = "choice", condition = condition, yes = yes, no = no, depth = depth }
end

---@param condition polydde.compiler.Node
---@return polydde.compiler.Value
function values.boolean(condition)
  return choice(condition, true, false)
end

---@param value polydde.compiler.Value
---@return polydde.compiler.Node? # Its truth, if it is sure to be a boolean.
local function boolean_condition(value)
  if type(value) == "boolean" then
    return value and TRUE or FALSE
  end
  return kind(value) == "choice" and value.yes == true and value.no == false and value.condition
    or nil
end

---@param value polydde.compiler.Value
---@return polydde.compiler.Node is_number
---@return polydde.compiler.Value number
---@return polydde.compiler.Value other
local function separate_number(value)
  if is_exact(value) then
    return TRUE, value, NEVER
  elseif kind(value) == "choice" and is_exact(value.yes) then
    return value.condition, value.yes, value.no
  end
  return FALSE, NEVER, value
end

---@param a polydde.compiler.Value
---@param b polydde.compiler.Value
---@return boolean # Unlike ==, it tells 1 from 1.0, and 0.0 from -0.0.
local function identical(a, b)
  return a == b and (type(a) ~= "number" or math_type(a) == math_type(b) and 1 / a == 1 / b)
end

---The value that is `yes` where the condition holds, and `no` elsewhere.
---@param trace polydde.compiler.Trace
---@param condition polydde.compiler.Node
---@param yes polydde.compiler.Value
---@param no polydde.compiler.Value
---@return polydde.compiler.Value
local function choose(trace, condition, yes, no)
  if condition == TRUE or no == NEVER or identical(yes, no) then
    return yes
  elseif condition == FALSE or yes == NEVER then
    return no
  end
  local graph = trace.graph
  if is_exact(yes) and is_exact(no) then
    local yes_node, yes_whole = nodes(trace, yes)
    local no_node, no_whole = nodes(trace, no)
    local whole = graph:select_condition(condition, yes_whole, no_whole)
    return values.number(graph:select(condition, yes_node, no_node), whole)
  end
  local yes_truth, no_truth = boolean_condition(yes), boolean_condition(no)
  if yes_truth and no_truth then
    return values.boolean(graph:select_condition(condition, yes_truth, no_truth))
  end
  local yes_is_number, yes_number, yes_other = separate_number(yes)
  local no_is_number, no_number, no_other = separate_number(no)
  if yes_is_number == FALSE and no_is_number == FALSE then
    return choice(condition, yes, no)
  end
  return choice(
    graph:select_condition(condition, yes_is_number, no_is_number),
    choose(trace, condition, yes_number, no_number),
    choose(trace, condition, yes_other, no_other)
  )
end
values.choose = choose

---Drops the sides of a choice that the present path rules out, and recalls a pinned number.
---@param trace polydde.compiler.Trace
---@param value polydde.compiler.Value
---@return polydde.compiler.Value
local function narrow(trace, value)
  if type(value) ~= "table" then
    return value
  elseif value.kind ~= "choice" then
    return value.pinned or value
  elseif value.depth > MAX_CHOICE_DEPTH then
    trace:refuse "chooses between too many values that are not numbers"
  end
  local graph = trace.graph
  local condition = graph:decide(value.condition)
  if condition == TRUE or graph:implies(trace.path, condition) then
    return narrow(trace, value.yes)
  elseif condition == FALSE or graph:implies(trace.path, graph:negate(condition)) then
    return narrow(trace, value.no)
  end
  return value
end
values.narrow = narrow

---@param trace polydde.compiler.Trace
---@param value polydde.compiler.Value
---@return polydde.compiler.Value narrowed
---@return string # Its type, or "choice".
function values.resolve(trace, value)
  if type(value) == "table" and value.kind == "number" then
    return value.pinned or value, "number"
  end
  value = narrow(trace, value)
  return value, values.type(value)
end

---Applies `operation` to each side of a choice, on the path where that side is taken.
---@param trace polydde.compiler.Trace
---@param value polydde.compiler.Value A choice that has been narrowed.
---@param operation fun(side: polydde.compiler.Value): any
---@param join? function Joins the two results, like values.choose.
---@return any
function values.split(trace, value, operation, join)
  local graph, path = trace.graph, trace.path
  trace:spend(1)
  trace.path = graph:both(path, value.condition)
  local yes = operation(value.yes)
  trace.path = graph:both(path, graph:negate(value.condition))
  local no = operation(value.no)
  trace.path = path
  return (join or choose)(trace, value.condition, yes, no)
end

---@param trace polydde.compiler.Trace
---@param value polydde.compiler.Value
---@return polydde.compiler.Node # Where it is neither nil nor false.
function values.truth(trace, value)
  value = narrow(trace, value)
  if kind(value) ~= "choice" then
    return value and TRUE or FALSE
  end
  trace:spend(1)
  local yes, no = values.truth(trace, value.yes), values.truth(trace, value.no)
  return trace.graph:select_condition(value.condition, yes, no)
end

---@param trace polydde.compiler.Trace
---@param value polydde.compiler.Value
---@return boolean # Whether it is a number that depends on t, y or z.
function values.varies(trace, value)
  local graph = trace.graph
  return kind(value) == "number" and not (graph:known(value.node) and graph:known(value.whole))
end

---The present value of something that has to be known. The program then holds only for that value.
---@param trace polydde.compiler.Trace
---@param value polydde.compiler.Value
---@param role string What it is used as, for the refusal.
---@return polydde.compiler.Value
function values.pin(trace, value, role)
  if type(value) ~= "table" then
    return value
  end
  value = narrow(trace, value)
  if kind(value) == "choice" or value == values.TEXT or values.varies(trace, value) then
    trace:refuse("has %s that depends on the time or the state", role)
  elseif kind(value) == "number" then
    local number = trace.graph:pin(value.node)
    value.pinned = trace.graph:decide(value.whole) == TRUE and math.tointeger(number) or number
    return value.pinned
  end
  return value
end

---@class polydde.compiler.List Arguments or results.
---@field n integer
---@field complete? polydde.compiler.Node Where it has all n values, if not everywhere.

---values.choose for lists. The shorter one is filled up with nil.
---@param trace polydde.compiler.Trace
---@param condition polydde.compiler.Node
---@param yes polydde.compiler.List
---@param no polydde.compiler.List
---@return polydde.compiler.List
function values.choose_list(trace, condition, yes, no)
  if yes == NEVER or no == NEVER then
    return yes == NEVER and no or yes
  end
  local list = { n = math.max(yes.n, no.n) }
  for i = 1, list.n do
    list[i] = choose(trace, condition, yes[i], no[i])
  end
  local yes_complete = yes.n == list.n and (yes.complete or TRUE) or FALSE
  local no_complete = no.n == list.n and (no.complete or TRUE) or FALSE
  list.complete = trace.graph:select_condition(condition, yes_complete, no_complete)
  return list
end

---@param value polydde.compiler.Value
---@return polydde.compiler.List
function values.single(value)
  return value == NEVER and NEVER or { n = 1, value }
end

return values
