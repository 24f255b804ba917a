-- Each task runs in a process of its own, which loads the model afresh. So a model that hangs,
-- crashes or keeps state harms nothing, and to cancel is to kill.
local json = require "polydde.output.json"
local native = require "polydde.native.job"
local process = require "polydde.native.process"
local worker = require "polydde.explore.worker"

---@class polydde.explore.Job
---@field task string
---@field page number
---@field request polydde.explore.Request
---@field peer userdata
---@field pieces string[]
---@field size integer

---@class polydde.explore.Jobs
---@field package args table
---@field package respond fun(request: table, status: integer, kind: string, body: string)
---@field package running polydde.explore.Job[] Oldest first.
---@field package stamps table<string, string|false> Of the files that the model is made from.
---@field package saves integer
local Jobs = {}
Jobs.__index = Jobs

local MOST_RUNNING = 12
local LONGEST_ANSWER = 256 << 20 -- Bytes.

---@param args table
---@param respond function
---@return polydde.explore.Jobs
function Jobs.new(args, respond)
  local self = { args = args, respond = respond, running = {}, stamps = {}, saves = 0 }
  for _, path in ipairs { args.file, args.data } do
    self.stamps[path] = native.stamp(path)
  end
  worker.preload()
  return setmetatable(self, Jobs)
end

---@return integer # It grows whenever one of the model's files has been saved.
function Jobs:revision()
  for path, known in pairs(self.stamps) do
    self.stamps[path] = native.stamp(path) or false
    self.saves = self.saves + (self.stamps[path] ~= known and 1 or 0)
  end
  return self.saves
end

---@param position integer
---@param status integer
---@param kind string
---@param body string
function Jobs:finish(position, status, kind, body)
  local job = table.remove(self.running, position)
  job.peer:close()
  self.respond(job.request, status, kind, body)
end

---@param message string
---@return integer status
---@return string kind
---@return string body
local function failure(message)
  return 200, "json", json.encode { error = { message = message } }
end

local CANCELLED = '{"cancelled":true}'

---@param page? number Every page if it is left out,
---@param task? string and likewise.
function Jobs:cancel(page, task)
  for position = #self.running, 1, -1 do
    local job = self.running[position]
    if (page or job.page) == job.page and (task or job.task) == job.task then
      self:finish(position, 200, "json", CANCELLED)
    end
  end
end

---@param task string
---@param query polydde.explore.Query
---@param request polydde.explore.Request
function Jobs:start(task, query, request)
  self:cancel(query.page, task)
  if task == "solve" then
    self:cancel(query.page, "stability") -- Its verdict would be out of date.
  end
  if #self.running >= MOST_RUNNING then
    self:finish(1, failure "Too many pages are at work at once.")
  end
  local peer, reason = process.fork(function(parent)
    worker.run(parent, task, query, self.args)
  end)
  if not peer then
    return self.respond(request, failure("cannot start another process: " .. reason))
  end
  local job = { task = task, page = query.page, request = request, peer = peer }
  job.pieces, job.size = {}, 0
  table.insert(self.running, job)
end

---@return integer[]
function Jobs:descriptors()
  local descriptors = {}
  for position, job in ipairs(self.running) do
    descriptors[position] = job.peer:descriptor()
  end
  return descriptors
end

---@param job polydde.explore.Job It has closed its end.
---@return integer status
---@return string kind
---@return string body
function Jobs:answer(job)
  local kind, body, files = worker.unpack(table.concat(job.pieces))
  if not kind then
    local message = "The model's process ended without an answer. It may have called os.exit,"
    return failure(message .. " crashed, or run out of memory.")
  end
  for _, path in ipairs(files) do
    self.stamps[path] = self.stamps[path] or native.stamp(path) or false
  end
  return 200, kind, body
end

---@param readable table<integer, boolean> By descriptor.
function Jobs:receive(readable)
  for position = #self.running, 1, -1 do
    local job = self.running[position]
    local piece = not readable[job.peer:descriptor()] and "" or job.peer:receive()
    if not piece then
      self:finish(position, self:answer(job))
    elseif job.size + #piece > LONGEST_ANSWER then
      self:finish(position, failure "The result is too large for the page: use polydde run.")
    elseif piece ~= "" then
      job.pieces[#job.pieces + 1], job.size = piece, job.size + #piece
    end
  end
end

return Jobs
