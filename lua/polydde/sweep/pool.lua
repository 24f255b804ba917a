-- Shares points out among forked workers, and hands on their results in order.
local Worker = require "polydde.sweep.worker"
local process = require "polydde.native.process"

---@class polydde.Pool
---@field evaluate fun(index: integer): table
---@field workers polydde.Worker[]
---@field unassigned integer The first point that no worker has been given.
---@field awaited integer The first point whose result has not been handed on.
---@field last integer
---@field batch_size integer
---@field retries integer[] Points to be tried alone, because their batch ended its worker.
---@field finished table<integer, table> Results that wait for their turn.
local Pool = {}
Pool.__index = Pool

local BATCH_SECONDS = 0.01 -- Long beside a message, short for a person who watches.
local LARGEST_BATCH = 256
local AHEAD_PER_WORKER = 8 * LARGEST_BATCH -- Bounds the results that wait behind a slow point.

function Pool:__close()
  for _, worker in ipairs(self.workers) do
    worker.peer:close()
  end
end

---@return polydde.Batch?
function Pool:next_batch()
  local first, retry = self.unassigned, table.remove(self.retries, 1)
  if retry then
    return { first = retry, last = retry }
  elseif first > self.last or first - self.awaited > AHEAD_PER_WORKER * #self.workers then
    return nil
  end
  local fair_share = (self.last - first) // (2 * #self.workers) + 1
  self.unassigned = first + math.min(self.batch_size, fair_share)
  return { first = first, last = self.unassigned - 1 }
end

function Pool:assign()
  for _, worker in ipairs(self.workers) do
    if not worker.batch then
      worker.batch = self:next_batch()
      if worker.batch then
        worker:send(worker.batch)
      end
    end
  end
end

---@param batch polydde.Batch
---@param answer { results: table[], seconds: number }
function Pool:accept(batch, answer)
  local count = #answer.results
  table.move(answer.results, 1, count, batch.first, self.finished)
  local affordable = BATCH_SECONDS * count / math.max(answer.seconds, 1e-9)
  self.batch_size = math.ceil(math.min(affordable, 2 * count, LARGEST_BATCH))
end

---A worker that crashed, was killed or called os.exit costs only the point that it was on.
---@param position integer
function Pool:replace(position)
  local worker = self.workers[position]
  local batch, how, code = worker.batch, worker.peer:finish()
  worker.peer:close()
  if batch and batch.first == batch.last then
    local cause = how == "signal" and "was ended by signal" or "exited with status"
    self.finished[batch.first] =
      { error = ("the process for this point %s %d"):format(cause, code) }
  elseif batch then
    for index = batch.first, batch.last do
      table.insert(self.retries, index)
    end
  end
  self.workers[position] = Worker.start(self.evaluate)
end

function Pool:collect()
  local peers = {}
  for position, worker in ipairs(self.workers) do
    peers[position] = worker.peer
  end
  for _, position in ipairs(process.ready(peers)) do
    local worker = self.workers[position]
    local answer = worker:receive()
    if answer then
      self:accept(worker.batch, answer)
      worker.batch = nil
    elseif answer == nil then
      self:replace(position)
    end
  end
end

---Calls `deliver` with the result of `evaluate` for each point from `first` to `last`, in order.
---@param jobs integer
---@param first integer
---@param last integer
---@param evaluate fun(index: integer): table Plain data.
---@param deliver fun(index: integer, result: table)
return function(jobs, first, last, evaluate, deliver)
  local pool <close> = setmetatable({
    evaluate = evaluate,
    workers = {},
    unassigned = first,
    awaited = first,
    last = last,
    batch_size = 1,
    retries = {},
    finished = {},
  }, Pool)
  if collectgarbage "isrunning" then
    collectgarbage() -- Or each worker would run the finalisers of the host's garbage again.
  end
  for position = 1, jobs do
    pool.workers[position] = Worker.start(evaluate)
  end
  while pool.awaited <= last do
    pool:assign()
    pool:collect()
    pool:assign()
    while pool.finished[pool.awaited] do
      local index, result = pool.awaited, pool.finished[pool.awaited]
      pool.finished[index], pool.awaited = nil, index + 1
      deliver(index, result)
    end
  end
end
