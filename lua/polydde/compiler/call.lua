-- Calls a function while compiling. A Lua function is followed instruction by instruction, so its
-- operations become part of the caller's.
local Frame = require "polydde.compiler.frame"
local instructions = require "polydde.compiler.instructions"
local limits = require "polydde.compiler.limits"
local values = require "polydde.compiler.values"

local MAX_DEPTH = 150

---@param trace polydde.compiler.Trace
---@param closure table
---@param arguments polydde.compiler.List
---@return polydde.compiler.List
local function follow(trace, closure, arguments)
  local frame, caller = Frame.new(trace, closure, arguments), trace.frame
  if frame.depth > MAX_DEPTH then
    trace:refuse("nests calls more than %d deep", MAX_DEPTH)
  end
  trace.frame = frame
  local code, pc = frame.prototype.code, 1
  while pc do
    if trace.work <= limits.steps - limits.cold_steps then
      pc = require "polydde.compiler.unroller"(trace, frame, pc)
      pc = pc >= frame.soonest and frame:resume(pc) or pc
    end
    local instruction = code[pc]
    frame.pc = pc
    trace.work = trace.work - 1
    if trace.work < 0 then
      trace:overrun()
    end
    local run = instructions[instruction.name] or trace:refuse("uses %s", instruction.name)
    pc = run(frame, frame.registers, instruction, pc + 1)
    if not pc or pc >= frame.soonest then
      pc = frame:resume(pc)
    end
  end
  frame.cells = {}
  trace.frame, trace.path = caller, frame.entry
  return frame.results
end

---@param trace polydde.compiler.Trace
---@param source polydde.compiler.Source
---@param arguments polydde.compiler.List
---@return polydde.compiler.List
local function call_table(trace, source, arguments)
  if trace.outside:metamethod(source, "__name") == "polydde.series" then
    return require "polydde.compiler.series"(trace, source, arguments)
  end
  local handler = trace.outside:metamethod(source, "__call")
  if values.type(handler) == "table" then
    trace:refuse("calls %s, whose __call is not a function", source.name)
  end
  return trace:call(
    handler,
    table.move(arguments, 1, arguments.n, 2, { n = arguments.n + 1, source })
  )
end

---@param trace polydde.compiler.Trace
---@param callee polydde.compiler.Value
---@param arguments polydde.compiler.List
---@return polydde.compiler.List # NEVER if it is sure to raise an error.
local function call(trace, callee, arguments)
  callee = values.narrow(trace, callee)
  local kind = values.kind(callee)
  if kind == "closure" then
    return follow(trace, callee, arguments)
  elseif type(callee) == "function" then
    local builtin = require("polydde.compiler.library")[callee]
      or trace:refuse("calls %s", trace.outside.names[callee])
    return builtin(trace, arguments, callee)
  elseif kind == "iterator" then
    return callee.step(trace, arguments)
  elseif kind == "outside" then
    return call_table(trace, callee, arguments)
  elseif kind == "choice" then
    return values.split(trace, callee, function(side)
      return call(trace, side, arguments)
    end, values.choose_list)
  end
  return trace:fail()
end

return call
