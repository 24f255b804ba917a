-- The process of one task: it loads the model with the page's values, and sends back an answer.
local check = require "polydde.check"
local codec = require "polydde.native.codec"
local console = require "polydde.cli.console"
local format = require "polydde.native.format"
local json = require "polydde.output.json"
local locate = require "polydde.explore.locate"
local native = require "polydde.native.job"
local source = require "polydde.cli.source"
local tasks = require "polydde.explore.tasks"

---@class polydde.explore.Setting A model with the values that are on the screen.
---@field model polydde.Model
---@field options polydde.SolveOptions
---@field args table The command's, with the page's values among them.
---@field query polydde.explore.Query
---@field channel integer The descriptor that leads to the server.

local worker = {}

local MOST_MEMORY = 4 << 30 -- Bytes: a runaway model must not make the desktop swap.

-- An answer ends with its facts, their length and this, so one that was cut short is known.
local ENDING = "\0end"

---Loads what every solve needs into the server, whose workers then start with it.
function worker.preload()
  local model = require("polydde").model {
    states = { "x" },
    history = { x = 1 },
    delays = { past = { kernel = require("polydde").kernel.exponential { mean = 1 } } },
    rhs = function(_, _, z)
      return -z.past.x
    end,
    tspan = { 0, 1 },
  }
  model:solve { accuracy = 1e-4 }
end

---Notes the files that `require` finds beside the model, so that they are watched too.
---@param files string[]
local function note_required_files(files)
  table.insert(package.searchers, 3, function(name)
    files[#files + 1] = package.searchpath(name, package.path)
  end)
end

---@param model polydde.Model
---@param args table
---@param params table<string, number|boolean>
---@return { name: string, value: string }[] # As --set would give them.
local function settings_with(model, args, params)
  local settings = {}
  for _, setting in ipairs(args.set) do
    settings[#settings + 1] = params[setting.name] == nil and setting or nil
  end
  for _, name in ipairs(check.names(params)) do
    local value, declared = params[name], check.parameter(name, "params", model.params)
    if type(value) ~= type(declared) then
      check.fail("params: %s is a %s, which the page cannot set so", name, type(declared))
    elseif value ~= declared then
      local text = type(value) == "number" and format.number(value) or tostring(value)
      settings[#settings + 1] = { name = name, value = text }
    end
  end
  return settings
end

---@param task string
---@param query polydde.explore.Query
---@param args table This process's copy.
---@param channel integer
---@return string kind
---@return string body
local function perform(task, query, args, channel)
  args.tspan = query.tspan or args.tspan
  local model, options = source.load_model(args)
  args.set = settings_with(model, args, query.params)
  source.prepare(model, args, options)
  local setting = { model = model, options = options, args = args, query = query }
  setting.channel = channel
  return tasks[task](setting)
end

---@param parent userdata
---@param task string
---@param query polydde.explore.Query
---@param args table
function worker.run(parent, task, query, args)
  native.close_sockets(parent:descriptor())
  native.limit_memory(MOST_MEMORY)
  console.divert(task ~= "solve") -- What the model prints goes to the terminal, once.
  local files, frames = {}, nil
  note_required_files(files)
  local is_done, kind, body = xpcall(perform, function(failure)
    frames = locate.frames()
    return failure
  end, task, query, args, parent:descriptor())
  if not is_done then
    collectgarbage()
    local report = locate.report(kind, frames or {}, { args.file, table.unpack(files) })
    kind, body = "json", json.encode { error = report }
  end
  local facts = codec.encode { kind = kind, files = files, size = #body }
  parent:send(body .. facts .. string.pack("I4", #facts) .. ENDING)
end

---@param bytes string All that a worker sent.
---@return string? kind Nothing if it ended before its answer did.
---@return string? body
---@return string[]? files Those that the model required.
function worker.unpack(bytes)
  local length_at = #bytes - #ENDING - 3
  if length_at < 1 or bytes:sub(-#ENDING) ~= ENDING then
    return nil
  end
  local facts_at = length_at - string.unpack("I4", bytes, length_at)
  local facts = codec.decode(bytes:sub(facts_at, length_at - 1))
  -- A CSV is written ahead of the answer. If that then fails, the answer stands alone.
  local first = facts.kind == "csv" and 1 or facts_at - facts.size
  return facts.kind, bytes:sub(first, facts_at - 1), facts.files
end

return worker
