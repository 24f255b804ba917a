-- Indexing a table with a number that depends on the time or the state, as in rates[day].
local tables = require "polydde.compiler.tables"
local values = require "polydde.compiler.values"

local MAX_COMPARISONS = 64

---@param trace polydde.compiler.Trace
---@param nodes polydde.compiler.Node[]
---@return fun(offset: polydde.compiler.Node): polydde.compiler.Node
local function column(trace, nodes)
  local graph, uniform = trace.graph, true
  for _, node in ipairs(nodes) do
    uniform = uniform and node == nodes[1]
  end
  local first = not uniform and graph:table(nodes)
  return function(offset)
    return uniform and nodes[1] or graph:node("element", offset, first, first + #nodes - 1)
  end
end

---@param trace polydde.compiler.Trace
---@param container polydde.compiler.Value
---@param keys number[] Ascending.
---@return function? # A reader that takes constant time, if it is an array of numbers.
local function array_reader(trace, container, keys)
  local graph, nodes, wholes = trace.graph, {}, {}
  for i, key in ipairs(keys) do
    local item = tables.index(trace, container, key)
    if math.type(key) ~= "integer" or key ~= keys[1] + i - 1 or not values.is_exact(item) then
      return nil
    end
    nodes[i], wholes[i] = values.nodes(trace, item)
  end
  local node_at, whole_at = column(trace, nodes), column(trace, wholes)
  local low, high = graph:constant(keys[1]), graph:constant(keys[#keys])
  return function(key)
    local inside = graph:both(graph:node("at_most", low, key), graph:node("at_most", key, high))
    local found = graph:both(inside, graph:node("equal", graph:node("floor", key), key))
    local offset = graph:node("sub", key, low)
    return values.choose(trace, found, values.number(node_at(offset), whole_at(offset)), nil)
  end
end

---@param trace polydde.compiler.Trace
---@param container polydde.compiler.Value
---@param keys number[]
---@return function # A reader that tries every key.
local function comparing_reader(trace, container, keys)
  if #keys > MAX_COMPARISONS then
    trace:refuse "looks up a changing key in a large table that is not an array of numbers"
  end
  return function(key)
    local result = nil
    for _, candidate in ipairs(keys) do
      local found = trace.graph:node("equal", key, trace.graph:constant(candidate))
      result = values.choose(trace, found, tables.index(trace, container, candidate), result)
    end
    return result
  end
end

---@param trace polydde.compiler.Trace
---@param container polydde.compiler.Value
---@param key polydde.compiler.Value
---@return polydde.compiler.Value
return function(trace, container, key)
  if not container.lookup then
    local keys = {}
    for _, candidate in ipairs(tables.keys(trace, container)) do
      if type(candidate) == "number" then
        keys[#keys + 1] = values.is_exact(candidate) and candidate
          or trace:refuse "looks up a changing key among integers beyond 2^53"
      end
    end
    table.sort(keys)
    container.lookup = keys[1] and array_reader(trace, container, keys)
      or comparing_reader(trace, container, keys)
  end
  return container.lookup(key.node)
end
