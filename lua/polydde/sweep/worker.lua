-- A forked process that works through batches of points, and the messages to and from it.
local check = require "polydde.check"
local codec = require "polydde.native.codec"
local process = require "polydde.native.process"

---@class polydde.Batch
---@field first integer
---@field last integer
---@field results? table[] One for each point, in order.
---@field seconds? number How long it took.

---@class polydde.Worker
---@field peer userdata The process at the other end.
---@field batch? polydde.Batch What it is working on.
---@field package pieces string[] Of a message that is still arriving.
---@field package received integer Their length.
---@field package expected? integer
local Worker = {}
Worker.__index = Worker

local LENGTH_SIZE = string.packsize "T"

---@param peer userdata
---@return polydde.Worker
local function connect(peer)
  return setmetatable({ peer = peer, pieces = {}, received = 0 }, Worker)
end

---@param message table
function Worker:send(message)
  self.peer:send(string.pack("s", codec.encode(message)))
end

---Reads once. The two ends take turns, so at most one message is on its way.
---@return table|false|nil message False while it is incomplete; nil once the other end has gone.
function Worker:receive()
  local piece = self.peer:receive()
  if not piece then
    return nil
  end
  table.insert(self.pieces, piece)
  self.received = self.received + #piece
  if not self.expected and self.received >= LENGTH_SIZE then
    self.expected = LENGTH_SIZE + string.unpack("T", table.concat(self.pieces))
  end
  if self.received ~= self.expected then
    return false
  end
  local bytes = table.concat(self.pieces):sub(LENGTH_SIZE + 1)
  self.pieces, self.received, self.expected = {}, 0, nil
  return codec.decode(bytes)
end

---@param parent polydde.Worker
---@param evaluate fun(index: integer): table
local function serve(parent, evaluate)
  for batch in parent.receive, parent do
    if batch then
      local started, results = process.clock(), {}
      for index = batch.first, batch.last do
        results[#results + 1] = evaluate(index)
      end
      parent:send { results = results, seconds = process.clock() - started }
    end
  end
end

---@param evaluate fun(index: integer): table
---@return polydde.Worker
function Worker.start(evaluate)
  local peer, reason = process.fork(function(parent)
    serve(connect(parent), evaluate)
  end)
  return connect(peer or check.fail("jobs: cannot start another process: %s", reason))
end

return Worker
