-- The operations recorded so far, and the logic of conditions. A node is a number, which equal
-- operations share. A condition is a node whose value is 1 or 0.

---@alias polydde.compiler.Node integer

---The methods that are listed here are those of bindings/program_recording.c.
---@class polydde.compiler.Graph
---@field new fun(roots: integer, limit: integer, overflow: function): polydde.compiler.Graph
---@field constant fun(self: polydde.compiler.Graph, value: number): integer
---@field input fun(self: polydde.compiler.Graph, value: number): integer
---@field node fun(self: polydde.compiler.Graph, name: string, ...: integer): integer
---@field table fun(self: polydde.compiler.Graph, entries: integer[]): integer Its first cell.
---@field known fun(self: polydde.compiler.Graph, node: integer): number? Unless it varies.
---@field parts fun(self: polydde.compiler.Graph, node: integer): integer?, integer, integer
---@field guard fun(self: polydde.compiler.Graph, ...: integer): integer
---@field assemble function
local Graph = require("polydde.native.program").Graph

local OPERATIONS, FALSE, TRUE = Graph.OPERATIONS, Graph.FALSE, Graph.TRUE
local NEGATE, BOTH, EITHER = OPERATIONS.negate, OPERATIONS.both, OPERATIONS.either

local IMPLICATION_DEPTH = 8

---Makes the program hold only for inputs that give a known node its present value.
---@param node polydde.compiler.Node
---@return number
function Graph:pin(node)
  local value = self:known(node)
  self:node("pin", node, self:constant(value))
  return value
end

---A condition on the inputs alone is pinned, so that only one of its branches is compiled.
---@param condition polydde.compiler.Node
---@return polydde.compiler.Node
function Graph:decide(condition)
  if condition > TRUE and self:known(condition) then
    return self:pin(condition) == 1 and TRUE or FALSE
  end
  return condition
end

---@param condition polydde.compiler.Node
---@return polydde.compiler.Node
function Graph:negate(condition)
  local operation, operand = self:parts(condition)
  return operation == NEGATE and operand or self:node("negate", condition)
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
  local p_operation, p_operand = self:parts(p)
  local q_operation, q_operand = self:parts(q)
  return p_operation == NEGATE and p_operand == q or q_operation == NEGATE and q_operand == p
end

---Recognises the two sides of one branch.
---@param p polydde.compiler.Node
---@param q polydde.compiler.Node
---@return polydde.compiler.Node? parent The condition before the branch.
---@return polydde.compiler.Node? test What holds on p's side.
function Graph:common_parent(p, q)
  if self:opposite(p, q) then
    return TRUE, p
  end
  local p_operation, p_parent, p_test = self:parts(p)
  local q_operation, q_parent, q_test = self:parts(q)
  local are_siblings = p_operation == BOTH and q_operation == BOTH and p_parent == q_parent
  if are_siblings and self:opposite(p_test, q_test) then
    return p_parent, p_test
  end
end

---@param union polydde.compiler.Node
---@param q polydde.compiler.Node
---@return polydde.compiler.Node? # `union or q`, if q is the other side of one of its parts.
function Graph:rejoin(union, q)
  local operation, left, right = self:parts(union)
  if operation ~= EITHER then
    return nil
  end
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
    local operation, parent, test = self:parts(p)
    if p == q or operation ~= BOTH then
      break
    end
    p = test == q and q or parent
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
  end
  local operation, operand = self:parts(condition)
  if operation == NEGATE then
    return self:node("select", operand, no, yes)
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
