-- The operations recorded so far. A node is a number; equal operations share one.
-- A condition is a node whose value is 1 or 0.
local native = require "polydde.native.program"

local OPERATIONS, apply = native.operations, native.apply
local NEGATE, BOTH, EITHER = OPERATIONS.negate, OPERATIONS.both, OPERATIONS.either

local FALSE, TRUE = 1, 2
local MAX_NODES = 500000 -- Below 2^19, so that an operation and its operands make one key.
local IMPLICATION_DEPTH = 8

---@alias polydde.compiler.Node integer

---@class polydde.compiler.Graph
---@field count integer
---@field operation integer[]
---@field a integer[]
---@field b integer[]
---@field c integer[]
---@field known table<integer, number> The present value of nodes that do not depend on t, y or z.
---@field literal table<integer, true> The constants.
---@field shared table<integer, integer> Nodes by operation and operands.
---@field constants table<number|string, integer>
---@field overflow fun(limit: integer) Raises an error.
local Graph = { FALSE = FALSE, TRUE = TRUE }
Graph.__index = Graph

---@param overflow fun(limit: integer)
---@return polydde.compiler.Graph
function Graph.new(overflow)
  local graph = { count = 0, operation = {}, a = {}, b = {}, c = {}, overflow = overflow }
  graph.known, graph.literal, graph.shared, graph.constants = {}, {}, {}, {}
  setmetatable(graph, Graph):constant(0)
  graph:constant(1)
  return graph
end

---A node that is not shared.
---@param name string
---@param a? integer
---@param b? integer
---@param c? integer
---@return polydde.compiler.Node
function Graph:append(name, a, b, c)
  local node = self.count + 1
  if node > MAX_NODES then
    self.overflow(MAX_NODES)
  end
  self.count, self.operation[node] = node, OPERATIONS[name]
  self.a[node], self.b[node], self.c[node] = a or FALSE, b or FALSE, c or FALSE
  return node
end

---@param name "constant"|"input"
---@param value number
---@param position? integer
---@return polydde.compiler.Node
function Graph:append_known(name, value, position)
  local node = self:append(name, position)
  self.known[node] = value * 1.0
  return node
end

---@param value number
---@return polydde.compiler.Node
function Graph:constant(value)
  local key = value ~= value and "nan" or value == 0 and 1 / value < 0 and "-0" or value
  local node = self.constants[key]
  if not node then
    node = self:append_known("constant", value)
    self.constants[key], self.literal[node] = node, true
  end
  return node
end

---Before 5.4.4, Lua hashes an integer by its low bits alone. This one-to-one mix (a product with
---an odd number, then a shift and xor) makes them depend on every field.
---@param fields integer
---@return integer
local function mixed(fields)
  local product = fields * 0x9E3779B97F4A7C15
  return product ~ product >> 32
end

---@param name "time"|"state"|"delayed"
---@param position integer
---@return polydde.compiler.Node
function Graph:leaf(name, position)
  local key = mixed(OPERATIONS[name] << 57 | position)
  local node = self.shared[key] or self:append(name, position)
  self.shared[key] = node
  return node
end

---@param name string
---@param a polydde.compiler.Node
---@param b? polydde.compiler.Node
---@param c? polydde.compiler.Node
---@return polydde.compiler.Node
function Graph:node(name, a, b, c)
  b, c = b or FALSE, c or FALSE
  local operation, known, literal = OPERATIONS[name], self.known, self.literal
  local key = mixed(operation << 57 | a << 38 | b << 19 | c)
  local node = self.shared[key]
  if node then
    return node
  end
  local value = known[a]
    and known[b]
    and known[c]
    and apply(operation, known[a], known[b], known[c])
  if value and literal[a] and literal[b] and literal[c] then
    return self:constant(value)
  end
  node = self:append(name, a, b, c)
  self.shared[key], known[node] = node, value
  return node
end

---Makes the program hold only for inputs that give a known node its present value.
---@param node polydde.compiler.Node
---@return number
function Graph:pin(node)
  self:node("pin", node, self:constant(self.known[node]))
  return self.known[node]
end

---A condition on the inputs alone is pinned, so that only one of its branches is compiled.
---@param condition polydde.compiler.Node
---@return polydde.compiler.Node
function Graph:decide(condition)
  if condition > TRUE and self.known[condition] then
    return self:pin(condition) == 1 and TRUE or FALSE
  end
  return condition
end

---@param condition polydde.compiler.Node
---@return polydde.compiler.Node
function Graph:negate(condition)
  return self.operation[condition] == NEGATE and self.a[condition] or self:node("negate", condition)
end

---@param p polydde.compiler.Node
---@param q polydde.compiler.Node
---@return polydde.compiler.Node
function Graph:both(p, q)
  if p == FALSE or q == TRUE or p == q then
    return p
  end
  return (q == FALSE or p == TRUE) and q or self:node("both", p, q)
end

---@param p polydde.compiler.Node
---@param q polydde.compiler.Node
---@return boolean
function Graph:opposite(p, q)
  local operation, a = self.operation, self.a
  return operation[p] == NEGATE and a[p] == q or operation[q] == NEGATE and a[q] == p
end

---Recognises the two sides of one branch.
---@param p polydde.compiler.Node
---@param q polydde.compiler.Node
---@return polydde.compiler.Node? parent The condition before the branch.
---@return polydde.compiler.Node? test What holds on p's side.
function Graph:common_parent(p, q)
  local operation, a, b = self.operation, self.a, self.b
  if self:opposite(p, q) then
    return TRUE, p
  elseif operation[p] == BOTH and operation[q] == BOTH and a[p] == a[q] then
    if self:opposite(b[p], b[q]) then
      return a[p], b[p]
    end
  end
end

---@param union polydde.compiler.Node
---@param q polydde.compiler.Node
---@return polydde.compiler.Node? # `union or q`, if q is the other side of one of its parts.
function Graph:rejoin(union, q)
  if self.operation[union] ~= EITHER then
    return nil
  end
  local left, right = self.a[union], self.b[union]
  local with_left, with_right = self:common_parent(left, q), self:common_parent(right, q)
  return with_right and self:either(left, with_right) or with_left and self:either(right, with_left)
end

---Branches that meet again give back the condition that they started from.
---@param p polydde.compiler.Node
---@param q polydde.compiler.Node
---@return polydde.compiler.Node
function Graph:either(p, q)
  if p == TRUE or q == FALSE or p == q then
    return p
  elseif q == TRUE or p == FALSE then
    return q
  end
  return self:common_parent(p, q)
    or self:rejoin(p, q)
    or self:rejoin(q, p)
    or self:node("either", p, q)
end

---True only where it is plain to see.
---@param p polydde.compiler.Node
---@param q polydde.compiler.Node
---@return boolean
function Graph:implies(p, q)
  for _ = 1, IMPLICATION_DEPTH do
    if p == q or self.operation[p] ~= BOTH then
      break
    end
    p = self.b[p] == q and q or self.a[p]
  end
  return p == q
end

---@param condition polydde.compiler.Node
---@param yes polydde.compiler.Node
---@param no polydde.compiler.Node
---@return polydde.compiler.Node
function Graph:select(condition, yes, no)
  if condition == TRUE or yes == no then
    return yes
  elseif condition == FALSE then
    return no
  elseif self.operation[condition] == NEGATE then
    return self:node("select", self.a[condition], no, yes)
  end
  return self:node("select", condition, yes, no)
end

---`select` between conditions.
---@param condition polydde.compiler.Node
---@param yes polydde.compiler.Node
---@param no polydde.compiler.Node
---@return polydde.compiler.Node
function Graph:select_condition(condition, yes, no)
  if yes == TRUE or yes == condition then
    return self:either(no, condition)
  elseif no == TRUE then
    return self:either(yes, self:negate(condition))
  elseif yes == FALSE then
    return self:both(self:negate(condition), no)
  end
  return no == FALSE and self:both(condition, yes) or self:select(condition, yes, no)
end

return Graph
