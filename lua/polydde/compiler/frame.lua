-- One call of a Lua function. Where a branch depends on the time or the state, both sides are
-- followed, the one that is further behind first. They become one again at the first instruction
-- that both reach, so the work grows with the code and not with the number of paths.
local Graph = require "polydde.compiler.graph"
local values = require "polydde.compiler.values"

local FALSE, TRUE, NEVER = Graph.FALSE, Graph.TRUE, values.NEVER
local NO_CELLS = {}
local MAX_OPEN_ROUNDS = 500

---@class polydde.compiler.Cell A local variable that a closure has captured.
---@field frame polydde.compiler.Frame
---@field index integer Its register, while it is in scope.
---@field closed? boolean
---@field value? polydde.compiler.Value Once it has gone out of scope.

---@class polydde.compiler.Frame
---@field trace polydde.compiler.Trace
---@field closure table
---@field prototype polydde.compiler.Prototype
---@field constants table<integer, any>
---@field arguments polydde.compiler.List
---@field registers table<integer, any> From 0.
---@field cells table<integer, polydde.compiler.Cell> By register. Replaced, never changed.
---@field pc integer
---@field top integer One past the last of an open number of values.
---@field entry polydde.compiler.Node The path of the call.
---@field waiting table<integer, table> The branches that are ahead, by instruction.
---@field soonest number The first instruction at which one waits.
---@field results polydde.compiler.List
---@field depth integer
local Frame = {}
Frame.__index = Frame

---@param trace polydde.compiler.Trace
---@param closure table
---@param arguments polydde.compiler.List
---@return polydde.compiler.Frame
function Frame.new(trace, closure, arguments)
  local prototype = closure.prototype
  return setmetatable({
    trace = trace,
    closure = closure,
    prototype = prototype,
    constants = prototype.constants,
    arguments = arguments,
    registers = table.move(arguments, 1, prototype.parameter_count, 0, {}),
    cells = NO_CELLS,
    pc = 1,
    entry = trace.path,
    waiting = {},
    soonest = math.huge,
    results = NEVER,
    depth = trace.frame and trace.frame.depth + 1 or 1,
  }, Frame)
end

---@param cells table<integer, polydde.compiler.Cell>
---@param below number
---@return table<integer, polydde.compiler.Cell> # A copy of those below that register.
local function copy_cells(cells, below)
  local copy = {}
  for index, cell in next, cells do
    copy[index] = index < below and cell or nil
  end
  return copy
end

---@param mine table<integer, polydde.compiler.Cell>
---@param theirs table<integer, polydde.compiler.Cell>
---@return table<integer, polydde.compiler.Cell>
function Frame:join_cells(mine, theirs)
  local joined = {}
  for _, cells in ipairs { mine, theirs } do
    for index, cell in next, cells do
      if mine[index] ~= theirs[index] and (cell.closed or joined[index]) then
        self.trace:refuse "has branches that make closures over the same variable"
      end
      joined[index] = cell
    end
  end
  return joined
end

---Leaves a branch to wait at an instruction, joined with any that waits there already.
---@param pc integer
---@param path polydde.compiler.Node
---@param registers table
function Frame:park(pc, path, registers)
  local trace, other = self.trace, self.waiting[pc]
  if not other then
    self.waiting[pc] = { path = path, registers = registers, cells = self.cells }
    self.soonest = math.min(self.soonest, pc)
    return
  end
  local _, test = trace.graph:common_parent(path, other.path)
  for i = 0, self.prototype.register_count - 1 do
    other.registers[i] = values.choose(trace, test or path, registers[i], other.registers[i])
  end
  other.path = trace.graph:either(other.path, path)
  other.cells = other.cells == self.cells and self.cells or self:join_cells(self.cells, other.cells)
end

---Goes on with the branch that is furthest behind.
---@param pc? integer Where the present branch has got to, unless it has ended.
---@return integer? pc
function Frame:resume(pc)
  if pc then
    self:park(pc, self.trace.path, self.registers)
  end
  pc = self.soonest
  local branch = self.waiting[pc]
  if not branch then
    return nil
  end
  self.waiting[pc], self.soonest = nil, math.huge
  for other in next, self.waiting do
    self.soonest = math.min(self.soonest, other)
  end
  -- Paths that ended in an error are Lua's business, so the only branch left may count as all.
  local is_alone = self.soonest == math.huge and self.results == NEVER
  self.trace.path = is_alone and self.entry or branch.path
  self.registers, self.cells = branch.registers, branch.cells
  return pc
end

---A test, which is followed by a jump.
---@param condition polydde.compiler.Node
---@param jump_if boolean
---@param pc integer Of the jump.
---@return integer # The jump if the present branch takes it, else the instruction after it.
function Frame:branch(condition, jump_if, pc)
  local trace = self.trace
  local graph = trace.graph
  condition = graph:decide(condition)
  if condition == TRUE or condition == FALSE then
    return (condition == TRUE) == jump_if and pc or pc + 1
  end
  local jumps = jump_if and condition or graph:negate(condition)
  local copy = table.move(self.registers, 0, self.prototype.register_count - 1, 0, {})
  self:park(pc + 1, graph:both(trace.path, graph:negate(jumps)), copy)
  trace.path = graph:both(trace.path, jumps)
  return pc
end

---@return boolean # Whether some evaluations have left the present path.
function Frame:is_open()
  return self.soonest < math.huge or self.results ~= NEVER
end

---Counts the rounds of a `while` or `repeat` that some evaluations have left already.
---@param pc integer Of its jump back.
function Frame:count_round(pc)
  self.rounds = self.rounds or {}
  local loop = self.rounds[pc] or { count = 0 }
  loop.count = self:is_open() and loop.count + (loop.path ~= self.trace.path and 1 or 0) or 0
  self.rounds[pc], loop.path = loop, self.trace.path
  if loop.count > MAX_OPEN_ROUNDS then
    self.trace:refuse "has a loop whose end depends on the time or the state"
  end
end

---@param index integer
---@return polydde.compiler.Cell
function Frame:capture(index)
  if not self.cells[index] then
    self.cells = copy_cells(self.cells, math.huge)
    self.cells[index] = { frame = self, index = index }
  end
  return self.cells[index]
end

---The variables from this register on go out of scope.
---@param first integer
function Frame:close(first)
  for index, cell in next, self.cells do
    if index >= first then
      local path = cell.closed and self.trace.path or TRUE
      cell.value = values.choose(self.trace, path, self.registers[index], cell.value)
      cell.closed = true
    end
  end
  self.cells = next(self.cells) and copy_cells(self.cells, first) or NO_CELLS
end

---@param closure table
---@param index integer
---@return table holder
---@return any key Where the upvalue is kept; nothing if it is from outside.
function Frame.place_of_upvalue(closure, index)
  local cell = closure.cells and closure.cells[index] or { source = closure, index = index }
  if cell.source then
    return cell, nil
  elseif cell.frame.cells[cell.index] == cell then
    return cell.frame.registers, cell.index
  end
  return cell, "value"
end

---@param index integer
---@return polydde.compiler.Value
function Frame:upvalue(index)
  local holder, key = Frame.place_of_upvalue(self.closure, index)
  if key then
    return holder[key]
  end
  return self.trace.outside:upvalue(holder.source, holder.index)
end

---@param index integer
---@param value polydde.compiler.Value
function Frame:set_upvalue(index, value)
  local holder, key = Frame.place_of_upvalue(self.closure, index)
  if not key then
    local name = self.prototype.upvalues[index].name or "an upvalue"
    self.trace:refuse("assigns to %s, which outlives the call", name)
  end
  holder[key] = values.choose(self.trace, self.trace.path, value, holder[key])
end

---@param prototype polydde.compiler.Prototype
---@return polydde.compiler.Value
function Frame:new_closure(prototype)
  local cells, inherited = {}, self.closure.cells
  for i, upvalue in next, prototype.upvalues do
    cells[i] = upvalue.is_local and self:capture(upvalue.index)
      or inherited and inherited[upvalue.index]
      or { source = self.closure, index = upvalue.index }
  end
  return { kind = "closure", type = "function", prototype = prototype, cells = cells }
end

---@param first integer A register.
---@param count integer Negative for all up to the top.
---@return polydde.compiler.List
function Frame:take(first, count)
  count = count < 0 and self.top - first or count
  return table.move(self.registers, first, first + count - 1, 1, { n = count })
end

---@param list polydde.compiler.List
---@param first integer A register.
---@param count integer Negative for all.
function Frame:put(list, first, count)
  if count < 0 then
    self.trace:escape_if(self.trace.graph:negate(list.complete or TRUE))
    count, self.top = list.n, first + list.n
  end
  table.move(list, 1, count, first, self.registers)
end

---Ends the present branch.
---@param list polydde.compiler.List
function Frame:finish(list)
  self:close(0)
  self.results = values.choose_list(self.trace, self.trace.path, list, self.results)
end

return Frame
