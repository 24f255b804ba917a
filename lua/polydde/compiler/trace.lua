-- One compilation in progress.
local Graph = require "polydde.compiler.graph"
local bytecode = require "polydde.compiler.bytecode"
local limits = require "polydde.compiler.limits"
local values = require "polydde.compiler.values"

local ROOTS = 4 -- The sources that bindings/program.c provides.

---@class polydde.compiler.Trace
---@field graph polydde.compiler.Graph
---@field outside polydde.compiler.Outside
---@field call fun(trace: polydde.compiler.Trace, callee: any, arguments: table): table
---@field path polydde.compiler.Node The condition under which the present instruction is reached.
---@field frame? polydde.compiler.Frame
---@field root? polydde.compiler.Prototype
---@field blame? string Replaces the reason of any refusal.
---@field work integer How many more steps may be taken.
---@field curves table<polydde.series.Curve, table> Where the data of each lies in the graph.
---@field reads table<string|integer, true> The keys of z that a `lag` has read.
---@field unroller? userdata
local Trace = {}
Trace.__index = Trace

---@param call function
---@return polydde.compiler.Trace
function Trace.new(call)
  local trace = setmetatable(
    { call = call, path = Graph.TRUE, work = limits.steps, curves = {}, reads = {} },
    Trace
  )
  trace.graph = Graph.new(ROOTS, limits.operations, function()
    trace:refuse("is too large: more than %d operations", limits.operations)
  end)
  return trace
end

---@param problem string A format.
---@param ... any
---@return string # The problem, after the present file and line.
function Trace:describe(problem, ...)
  local frame = self.frame or { prototype = self.root }
  local where = frame.prototype and bytecode.where(frame.prototype, frame.pc) .. ": " or ""
  return where .. problem:format(...)
end

---Ends the compilation: the function will be called in Lua.
---@param problem string A format.
---@param ... any
function Trace:refuse(problem, ...)
  self.refusal = self.blame or self:describe(problem, ...)
  error(self)
end

function Trace:overrun()
  self:refuse("is too large: more than %d steps with its loops unrolled", limits.steps)
end

---@param steps integer
function Trace:spend(steps)
  self.work = self.work - steps
  if self.work < 0 then
    self:overrun()
  end
end

---Hands an evaluation over to Lua if it gets here and the condition holds.
---@param condition polydde.compiler.Node
function Trace:escape_if(condition)
  local reached = self.graph:both(self.path, condition)
  if reached ~= Graph.FALSE then
    self.graph:node("escape", reached)
  end
end

---The present operation raises an error, which is left to Lua.
---@return polydde.compiler.Value never
function Trace:fail()
  self:escape_if(Graph.TRUE)
  return values.NEVER
end

return Trace
