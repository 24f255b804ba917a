-- Lua's operators on numbers and strings. An integer is carried in a double: after an operation on
-- two of them, the program checks that the result is still exact.
local Graph = require "polydde.compiler.graph"
local values = require "polydde.compiler.values"

local FALSE, TRUE = Graph.FALSE, Graph.TRUE
local kind, narrow, nodes, type = values.kind, values.narrow, values.nodes, type
local resolve = values.resolve

local operators = {}

---@class polydde.compiler.Operator
---@field fold fun(x: number, y: number): number|boolean
---@field name? string The program's operation. Without one, the operands have to be known.
---@field record? fun(graph: polydde.compiler.Graph, x: integer, y: integer): integer Or this.
---@field whole? boolean Whether two integers give an integer.
---@field divides? boolean Whether an integer divisor of 0 is an error.
---@field compares? boolean

---@param graph polydde.compiler.Graph
---@param x polydde.compiler.Node
---@param y polydde.compiler.Node
---@return polydde.compiler.Node
local function floor_division(graph, x, y)
  return graph:node("floor", graph:node("div", x, y))
end

---Lua 5.4.0 calls pow for x ^ 2, where later versions multiply.
---@param x number One for which the two differ, such as 995.3.
---@return boolean
local function squares_by_product(x)
  return x ^ 2 == x * x
end
local POWER = squares_by_product(995.3) and "power" or "pow"

-- stylua: ignore
---@type table<string, polydde.compiler.Operator> By opcode.
operators.binary = {
  ADD = { fold = function(x, y) return x + y end, name = "add", whole = true },
  SUB = { fold = function(x, y) return x - y end, name = "sub", whole = true },
  MUL = { fold = function(x, y) return x * y end, name = "mul", whole = true },
  DIV = { fold = function(x, y) return x / y end, name = "div" },
  POW = { fold = function(x, y) return x ^ y end, name = POWER },
  MOD = { fold = function(x, y) return x % y end, name = "mod", whole = true, divides = true },
  IDIV = { fold = function(x, y) return x // y end, record = floor_division, whole = true,
    divides = true },
  BAND = { fold = function(x, y) return x & y end },
  BOR = { fold = function(x, y) return x | y end },
  BXOR = { fold = function(x, y) return x ~ y end },
  SHL = { fold = function(x, y) return x << y end },
  SHR = { fold = function(x, y) return x >> y end },
}

-- stylua: ignore
---@type table<string, polydde.compiler.Operator> The second operand of the unary ones is 0.
operators.other = {
  UNM = { fold = function(x) return -x end, name = "neg", whole = true },
  BNOT = { fold = function(x) return ~x end },
  LT = { fold = function(x, y) return x < y end, name = "less", compares = true },
  LE = { fold = function(x, y) return x <= y end, name = "at_most", compares = true },
  EQ = { fold = function(x, y) return x == y end, name = "equal", compares = true },
}

---@param trace polydde.compiler.Trace
---@param operator polydde.compiler.Operator
---@param x number
---@param y number
---@return polydde.compiler.Value
local function fold(trace, operator, x, y)
  local is_bitwise = not (operator.name or operator.record)
  if is_bitwise and not (math.tointeger(x) and math.tointeger(y)) then
    return trace:fail()
  elseif
    operator.divides
    and y == 0
    and math.type(x) == "integer"
    and math.type(y) == "integer"
  then
    return trace:fail()
  end
  return operator.fold(x, y)
end

---@param trace polydde.compiler.Trace
---@param operator polydde.compiler.Operator
---@param x polydde.compiler.Value
---@param y polydde.compiler.Value
---@param role string
---@return polydde.compiler.Value
local function pin_and_fold(trace, operator, x, y, role)
  return fold(trace, operator, values.pin(trace, x, role), values.pin(trace, y, role))
end

---A result that is an integer where `whole` holds.
---@param trace polydde.compiler.Trace
---@param node polydde.compiler.Node
---@param whole polydde.compiler.Node
---@return polydde.compiler.Value? # Nothing if it is already known not to be exact.
function operators.whole_number(trace, node, whole)
  local graph = trace.graph
  local value = graph:known(node)
  if whole == FALSE then
    return values.number(node)
  elseif not (value and graph:known(whole)) then
    return values.number(graph:node("whole", node, graph:both(trace.path, whole)), whole)
  elseif graph:known(whole) == 0 or math.abs(value) < values.EXACT then
    return values.number(graph:node("whole", node, whole), whole)
  end
end

local HUGE_INTEGER = "an operation with an integer beyond 2^53 and a number"

---@param trace polydde.compiler.Trace
---@param operator polydde.compiler.Operator
---@param x polydde.compiler.Value A number,
---@param y polydde.compiler.Value and another, not both known.
---@return polydde.compiler.Value
local function record(trace, operator, x, y)
  local graph = trace.graph
  local x_node, x_whole = nodes(trace, x)
  local y_node, y_whole = nodes(trace, y)
  local whole = operator.whole and graph:both(x_whole, y_whole) or FALSE
  if (whole ~= FALSE or operator.compares) and not (values.is_exact(x) and values.is_exact(y)) then
    return pin_and_fold(trace, operator, x, y, HUGE_INTEGER)
  end
  local node = operator.name and graph:node(operator.name, x_node, y_node)
    or operator.record(graph, x_node, y_node)
  if operator.compares then
    return values.boolean(node)
  elseif operator.divides and whole ~= FALSE then
    trace:escape_if(graph:both(whole, graph:decide(graph:node("equal", y_node, FALSE))))
  end
  return operators.whole_number(trace, node, whole)
    or pin_and_fold(trace, operator, x, y, HUGE_INTEGER)
end

---@param value polydde.compiler.Value
---@return boolean # Whether arithmetic on it is sure to be an error.
function operators.is_inert(value)
  return value == nil or type(value) == "boolean"
end

---@param trace polydde.compiler.Trace
---@param operation function It is called again for each side of a choice.
---@param extra any Its second argument.
---@param x polydde.compiler.Value
---@param y polydde.compiler.Value One of the two is a choice.
---@return polydde.compiler.Value
local function split_operands(trace, operation, extra, x, y)
  local first = kind(x) == "choice"
  return values.split(trace, first and x or y, function(side)
    if first then
      return operation(trace, extra, side, y)
    end
    return operation(trace, extra, x, side)
  end)
end

---@param trace polydde.compiler.Trace
---@param operator polydde.compiler.Operator
---@param x polydde.compiler.Value
---@param y polydde.compiler.Value
---@return polydde.compiler.Value
function operators.apply(trace, operator, x, y)
  local x_type, y_type = "number", "number"
  if type(x) ~= "number" then
    x, x_type = resolve(trace, x)
  end
  if type(y) ~= "number" then
    y, y_type = resolve(trace, y)
  end
  if x_type == "number" and y_type == "number" then
    if type(x) == "number" and type(y) == "number" then
      return fold(trace, operator, x, y)
    elseif operator.name or operator.record then
      return record(trace, operator, x, y)
    end
    return pin_and_fold(trace, operator, x, y, "a bitwise operand")
  elseif x_type == "choice" or y_type == "choice" then
    return split_operands(trace, operators.apply, operator, x, y)
  elseif operators.is_inert(x) or operators.is_inert(y) then
    return trace:fail()
  end
  local verb = operator.compares and "orders" or "does arithmetic on"
  trace:refuse("%s a %s", verb, x_type == "number" and y_type or x_type)
end

---@param trace polydde.compiler.Trace
---@param x polydde.compiler.Value
---@param y polydde.compiler.Value
---@return boolean
local function same_table(trace, x, y)
  local outside = trace.outside
  if x == y or x.kind == "table" and y.kind == "table" then
    return x == y
  elseif x.kind ~= "outside" or y.kind ~= "outside" then
    trace:refuse "compares tables of different origins"
  elseif outside:metamethod(x, "__eq") ~= nil or outside:metamethod(y, "__eq") ~= nil then
    trace:refuse "compares tables that have __eq"
  end
  return outside:identical(x, y)
end

---@param trace polydde.compiler.Trace
---@param operator polydde.compiler.Operator EQ.
---@param x polydde.compiler.Value
---@param y polydde.compiler.Value
---@return polydde.compiler.Value
function operators.equal(trace, operator, x, y)
  local x_type, y_type
  x, x_type = resolve(trace, x)
  y, y_type = resolve(trace, y)
  if x_type == "choice" or y_type == "choice" then
    return split_operands(trace, operators.equal, operator, x, y)
  elseif x_type ~= y_type then
    return false
  elseif x_type == "number" then
    return operators.apply(trace, operator, x, y)
  elseif x_type == "table" then
    return same_table(trace, x, y)
  elseif kind(x) or kind(y) then
    trace:refuse("compares two %ss", x_type)
  end
  return x == y
end

---The known value of something that goes into a string. The text of a float depends on the locale,
---so it is not known.
---@param trace polydde.compiler.Trace
---@param value polydde.compiler.Value A string or a number.
---@return string|integer|nil
function operators.spelling(trace, value)
  if kind(value) == "number" and not values.varies(trace, value) then
    local is_integer = trace.graph:decide(value.whole) == TRUE
    return is_integer and values.pin(trace, value, "a text") or nil
  end
  return (type(value) == "string" or math.type(value) == "integer") and value or nil
end

---@param trace polydde.compiler.Trace
---@param _ nil
---@param x polydde.compiler.Value
---@param y polydde.compiler.Value
---@return polydde.compiler.Value
function operators.concatenate(trace, _, x, y)
  x, y = narrow(trace, x), narrow(trace, y)
  if kind(x) == "choice" or kind(y) == "choice" then
    return split_operands(trace, operators.concatenate, nil, x, y)
  elseif operators.is_inert(x) or operators.is_inert(y) then
    return trace:fail()
  end
  for _, operand_type in ipairs { values.type(x), values.type(y) } do
    if operand_type ~= "string" and operand_type ~= "number" then
      trace:refuse("concatenates a %s", operand_type)
    end
  end
  if x == values.TEXT or y == values.TEXT or values.varies(trace, x) or values.varies(trace, y) then
    return values.TEXT
  end
  x, y = operators.spelling(trace, x), operators.spelling(trace, y)
  return x and y and x .. y or values.TEXT
end

return operators
