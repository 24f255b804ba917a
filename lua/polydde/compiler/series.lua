-- A data series as a forcing: data(t).name. A series never changes, so its observations become
-- constants. The arithmetic follows polydde.series.curve operation for operation.
local Graph = require "polydde.compiler.graph"
local object = require "polydde.series.object"
local values = require "polydde.compiler.values"

---@param trace polydde.compiler.Trace
---@param numbers number[]
---@return integer[] # The first and the last node of a table.
local function constant_table(trace, numbers)
  local graph, nodes = trace.graph, {}
  for i, number in ipairs(numbers) do
    if math.type(number) == "integer" and math.abs(number * 2.0) >= values.EXACT then
      trace:refuse "reads a series of integers beyond 2^52"
    end
    nodes[i] = graph:constant(number)
  end
  local first = graph:table(nodes)
  return { first, first + #nodes - 1 }
end

---@param graph polydde.compiler.Graph
---@param operation string
---@return fun(a: polydde.compiler.Node, b: polydde.compiler.Node): polydde.compiler.Node
local function recorder(graph, operation)
  return function(a, b)
    return graph:node(operation, a, b)
  end
end

---@param trace polydde.compiler.Trace
---@param shape polydde.series.Curve
---@param time polydde.compiler.Node
---@return polydde.compiler.Node # Its value strictly between the ends.
local function interpolate(trace, shape, time)
  local graph = trace.graph
  local tables = trace.curves[shape]
    or { t = constant_table(trace, shape.t), y = constant_table(trace, shape.y) }
  tables.slope = tables.slope or shape.slope and constant_table(trace, shape.slope)
  trace.curves[shape] = tables
  local piece = graph:node("piece", graph:node("locate", time, table.unpack(tables.t)))
  ---@param range polydde.compiler.Node[] A table's first and last entry.
  ---@return polydde.compiler.Node, polydde.compiler.Node # Its entries at the piece's ends.
  local function ends(range)
    local following = graph:node("add", piece, Graph.TRUE)
    return graph:node("element", piece, table.unpack(range)),
      graph:node("element", following, table.unpack(range))
  end
  local add, sub, mul = recorder(graph, "add"), recorder(graph, "sub"), recorder(graph, "mul")
  local t0, t1 = ends(tables.t)
  local y0, y1 = ends(tables.y)
  local width, rise = sub(t1, t0), sub(y1, y0)
  local s = graph:node("div", sub(time, t0), width)
  if not tables.slope then
    return add(y0, mul(s, rise))
  end
  local slope0, slope1 = ends(tables.slope)
  local rest = sub(Graph.TRUE, s)
  local bend = sub(mul(rest, sub(mul(width, slope0), rise)), mul(s, sub(mul(width, slope1), rise)))
  return add(y0, mul(s, add(rise, mul(rest, bend))))
end

---@param trace polydde.compiler.Trace
---@param row table
---@param shape polydde.series.Curve
---@return polydde.compiler.Node # Where the curve has a value; rounding at its ends is left to Lua.
local function covers(trace, row, shape)
  local graph, hold = trace.graph, row.contents.hold
  local first = graph:constant(hold and -math.huge or shape.t[1])
  local last = graph:constant(hold and math.huge or shape.t[#shape.t])
  return graph:both(graph:node("at_most", first, row.time), graph:node("at_most", row.time, last))
end

---@param contents polydde.series.Contents
---@param column integer
---@return polydde.series.Curve? # Nothing if the column cannot be interpolated.
local function curve_of(contents, column)
  local made = object.curve(contents, column)
  return type(made) == "table" and made.t[1] and made or nil
end

---@param row table
---@param name any Exact, or in another spelling that the series accepts.
---@return integer?
local function column_named(row, name)
  local _, found = pcall(row.series.column, row.series, name)
  local loose
  for column, candidate in ipairs(row.contents.names) do
    if candidate == name then
      return column
    end
    loose = loose or row.contents.values[column] == found and column
  end
  return loose or nil
end

---@type polydde.compiler.TableClass
local Row = {}

---@param trace polydde.compiler.Trace
---@param row table
---@param name any
---@return polydde.compiler.Value
function Row.get(trace, row, name)
  local graph, column = trace.graph, column_named(row, name)
  local shape = column and curve_of(row.contents, column)
  if not shape then
    trace:refuse("reads %s, which is not a column with values", name)
  end
  trace:escape_if(graph:negate(covers(trace, row, shape)))
  local count = #shape.t
  local value = values.number(interpolate(trace, shape, row.time))
  local is_late = graph:node("at_most", graph:constant(shape.t[count]), row.time)
  local is_early = graph:node("at_most", row.time, graph:constant(shape.t[1]))
  value = values.choose(trace, is_late, shape.y[count], value)
  return values.choose(trace, is_early, shape.y[1], value)
end

---@param trace polydde.compiler.Trace
---@param source polydde.compiler.Source
---@param arguments polydde.compiler.List
---@return polydde.compiler.List
return function(trace, source, arguments)
  local time = values.narrow(trace, arguments[1])
  trace.outside:pin(source)
  if not (object.is(source.real) and values.is_exact(time)) then
    trace:refuse("calls %s with what may not be a number", source.name)
  end
  local row = { kind = "row", type = "table", class = Row, name = source.name .. "(t)" }
  row.series = source.real
  row.contents, row.time = object.contents(source.real), values.nodes(trace, time)
  local covered = Graph.FALSE
  for column in ipairs(row.contents.names) do
    local shape = curve_of(row.contents, column)
    covered = shape and trace.graph:either(covered, covers(trace, row, shape)) or covered
  end
  trace:escape_if(trace.graph:negate(covered))
  return values.single(row)
end
