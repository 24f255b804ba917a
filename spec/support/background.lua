-- A program that runs beside a spec, and HTTP requests to it.
local shell = require "spec.support.shell"

local background = {}

local PATIENCE = 60 -- Seconds. It only stops a hang.

--- Calls `probe` until it gives something.
---@generic T
---@param what string|fun(): string For the message if it never does.
---@param probe fun(): T?
---@return T
function background.await(what, probe)
  local deadline = os.time() + PATIENCE
  repeat
    local found = probe()
    if found then
      return found
    end
    os.execute "sleep 0.02"
  until os.time() > deadline
  error("gave up waiting for " .. (type(what) == "function" and what() or what), 2)
end

---@class spec.Program
---@field pid integer
---@field directory spec.Directory Its output is in NAME.out and NAME.err there.
---@field name string
local Program = {}
Program.__index = Program

---@param directory spec.Directory
---@param name string
---@param command string
---@param setup? string Shell commands to run first.
---@return spec.Program
function background.start(directory, name, command, setup)
  local script = [[
    %s
    rm -f NAME.pid NAME.status; : >NAME.out
    (setsid env --default-signal=INT %s >NAME.out 2>NAME.err & echo $! >NAME.pid
     wait $!; echo $? >NAME.status) >/dev/null 2>&1 &
    until [ -s NAME.pid ]; do sleep 0.01; done; cat NAME.pid]]
  local pid = directory:run(script:gsub("NAME", name):format(setup or "", command)).stdout
  return setmetatable({ pid = tonumber(pid), directory = directory, name = name }, Program)
end

---@param pattern string
---@return string # Its match in the standard output, once that has appeared.
function Program:await_output(pattern)
  return background.await(self.name, function()
    if self.directory:has(self.name .. ".status") then
      error(self.name .. " has ended: " .. self.directory:read(self.name .. ".err"))
    end
    return self.directory:read(self.name .. ".out"):match(pattern)
  end)
end

--- Presses Ctrl-C.
---@return integer status
function Program:stop()
  local path = self.name .. ".status"
  if not self.directory:has(path) then
    shell.run("kill -INT -- -" .. self.pid)
  end
  return background.await("the end of " .. self.name, function()
    return self.directory:has(path) and tonumber(self.directory:read(path))
  end)
end
Program.__close = Program.stop

---@param address string
---@param body? string Makes it a POST.
---@param options? string For curl.
---@return integer status 0 without an answer.
---@return string body
function background.request(address, body, options)
  local command = ("curl -s --noproxy '*' --path-as-is -m %d -w '%%{http_code}' %s %s %s"):format(
    PATIENCE,
    body and "--data-binary " .. shell.quote(body) or "",
    options or "",
    shell.quote(address)
  )
  local pipe <close> = assert(io.popen(command))
  local text = pipe:read "a"
  return tonumber(text:sub(-3)), text:sub(1, -4)
end

---@param directory spec.Directory
---@param arguments string
---@param setup? string
---@return spec.Program
---@return string address
function background.explorer(directory, arguments, setup)
  local command = shell.quote(shell.command) .. " explore --no-open " .. arguments
  local program = background.start(directory, "explorer", command, setup)
  return program, program:await_output "^(.-)\n"
end

return background
