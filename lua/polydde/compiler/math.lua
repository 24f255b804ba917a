-- The functions of the math library, by name. Each takes numbers, not all of them known.
local Graph = require "polydde.compiler.graph"
local operators = require "polydde.compiler.operators"
local values = require "polydde.compiler.values"

local nodes, number = values.nodes, values.number

---@class polydde.compiler.MathFunction
---@field required integer How many arguments it needs.
---@field read number How many it looks at.
---@field is_plain? boolean Given one argument, it is the operation of its own name.
---@field record fun(trace: polydde.compiler.Trace, ...: any): any, any Nothing: fold it instead.

---@type table<string, polydde.compiler.MathFunction>
local functions = {}

---@param name string
---@param required integer
---@param read number
---@param record function
local function define(name, required, read, record)
  functions[name] = { required = required, read = read, record = record }
end

---@param trace polydde.compiler.Trace
---@param name string
---@param x polydde.compiler.Value
---@param y? polydde.compiler.Value
---@return polydde.compiler.Node
local function operate(trace, name, x, y)
  return trace.graph:node(name, nodes(trace, x), y and (nodes(trace, y)))
end

for name in ("sqrt exp sin cos tan asin acos sinh cosh tanh"):gmatch "%a+" do
  define(name, 1, 1, function(trace, x)
    return number(operate(trace, name, x))
  end)
  functions[name].is_plain = true
end

for name, factor in pairs { deg = 180 / math.pi, rad = math.pi / 180 } do
  define(name, 1, 1, function(trace, x)
    return number(operate(trace, "mul", x, factor))
  end)
end

for _, name in ipairs { "floor", "ceil" } do
  define(name, 1, 1, function(trace, x)
    return operators.whole_number(trace, operate(trace, name, x), Graph.TRUE)
  end)
end

define("pow", 2, 2, function(trace, x, y)
  return number(operate(trace, "pow", x, y))
end)

define("log", 1, 2, function(trace, x, base)
  return number(operate(trace, base and "log_base" or "log", x, base))
end)

functions.log.is_plain = true

define("log10", 1, 1, function(trace, x)
  return number(operate(trace, "log_base", x, 10))
end)

define("atan", 1, 2, function(trace, y, x)
  return number(operate(trace, "atan", y, x or 1))
end)

define("abs", 1, 1, function(trace, x)
  return number(operate(trace, "abs", x), x.whole)
end)

local FMOD = { fold = math.fmod, name = "fmod", whole = true, divides = true }
define("fmod", 2, 2, function(trace, x, y)
  return operators.apply(trace, FMOD, x, y)
end)

define("modf", 1, 1, function(trace, x)
  local graph = trace.graph
  local is_negative = operate(trace, "less", x, 0)
  local part = graph:select(is_negative, operate(trace, "ceil", x), operate(trace, "floor", x))
  local rest =
    graph:select(graph:node("equal", x.node, part), Graph.FALSE, graph:node("sub", x.node, part))
  return operators.whole_number(trace, part, Graph.TRUE), number(rest)
end)

---@param trace polydde.compiler.Trace
---@param name "min"|"max"
---@param best polydde.compiler.Value
---@param x polydde.compiler.Value It wins only if it is strictly beyond, so NaN never does.
---@return polydde.compiler.Value
local function extreme(trace, name, best, x)
  local wins = name == "max" and operate(trace, "less", best, x) or operate(trace, "less", x, best)
  local x_whole, best_whole = select(2, nodes(trace, x)), select(2, nodes(trace, best))
  return number(
    operate(trace, name, best, x),
    trace.graph:select_condition(wins, x_whole, best_whole)
  )
end

for _, name in ipairs { "min", "max" } do
  define(name, 1, math.huge, function(trace, ...)
    local best
    for _, x in ipairs { ... } do
      if not values.is_exact(x) then
        return nil
      end
      best = best and extreme(trace, name, best, x) or x
    end
    return best
  end)
end

define("type", 1, 1, function(trace, x)
  return values.choose(trace, x.whole, "integer", "float")
end)

define("tointeger", 1, 1, function(trace, x)
  local integer = operators.whole_number(trace, operate(trace, "floor", x), Graph.TRUE)
  return integer and values.choose(trace, operate(trace, "equal", integer, x), integer, nil)
end)

return functions
