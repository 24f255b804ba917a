-- Running the command and other programs, in temporary directories.
local lfs = require "lfs"

local shell = {}

local build = os.getenv "POLYDDE_BUILD" or "build"
local TIME_LIMIT = 120 -- seconds; it only stops a hang

shell.root = lfs.currentdir()
shell.build = build:find "^/" and build or shell.root .. "/" .. build
shell.lua_path = ("%s/lua/?.lua;%s/lua/?/init.lua"):format(shell.root, shell.root)
--- The command under test.
shell.command = os.getenv "POLYDDE" or shell.build .. "/polydde"
shell.sanitized = os.getenv "POLYDDE_SANITIZED" ~= nil
--- A build without sanitizers, which cannot run under `ulimit -v` or inside a plain `lua5.4`.
shell.plain_build = shell.sanitized and shell.root .. "/build" or shell.build

---@param word string|number
---@return string
function shell.quote(word)
  return "'" .. tostring(word):gsub("'", [['\'']]) .. "'"
end

---@param path string
---@return string
function shell.read(path)
  local file <close> = assert(io.open(path, "rb"))
  return assert(file:read "a")
end

---@param path string
---@param text string
function shell.write(path, text)
  local file <close> = assert(io.open(path, "wb"))
  assert(file:write(text))
end

local ENVIRONMENT = ('PATH=%s:"$PATH" LUA_PATH_5_4=%s LUA_CPATH_5_4=%s'):format(
  shell.quote(shell.command:match "(.*)/" or "."),
  shell.quote(shell.lua_path .. ";;"),
  shell.quote(shell.plain_build .. "/?.so;;")
)

---@class spec.Outcome
---@field status integer
---@field stdout string
---@field stderr string

--- Runs a shell script in which `polydde` is on the PATH and `lua5.4` finds the module.
---@param script string
---@param directory? string the checkout by default
---@return spec.Outcome
function shell.run(script, directory)
  local errors = os.tmpname()
  local line = ("cd %s && %s timeout %d bash -c %s </dev/null 2>%s"):format(
    shell.quote(directory or shell.root),
    ENVIRONMENT,
    TIME_LIMIT,
    shell.quote(script),
    errors
  )
  local pipe = assert(io.popen(line))
  local stdout = pipe:read "a"
  local _, how, code = pipe:close()
  local stderr = shell.read(errors)
  os.remove(errors)
  return { status = how == "signal" and 128 + code or code, stdout = stdout, stderr = stderr }
end

--- The files that match a shell pattern, relative to the checkout.
---@param pattern string `**` matches any depth
---@return string[]
function shell.glob(pattern)
  local listing = shell.run("shopt -s nullglob globstar; printf '%s\\n' " .. pattern).stdout
  local paths = {}
  for path in listing:gmatch "[^\n]+" do
    paths[#paths + 1] = path
  end
  assert(paths[1], "no file matches " .. pattern) -- Or the specs made from them would vanish.
  return paths
end

---@class spec.Directory
---@field path string
local Directory = {}
Directory.__index = Directory

--- An empty directory, removed by `local directory <close> = shell.directory()` or by `remove`.
---@param files? table<string, string> texts to put there, by name
---@return spec.Directory
function shell.directory(files)
  local directory = setmetatable({ path = os.tmpname() }, Directory)
  os.remove(directory.path)
  assert(lfs.mkdir(directory.path))
  for name, text in pairs(files or {}) do
    directory:write(name, text)
  end
  return directory
end

---@param name string
---@param text string
function Directory:write(name, text)
  shell.write(self.path .. "/" .. name, text)
end

---@param name string
---@return string
function Directory:read(name)
  return shell.read(self.path .. "/" .. name)
end

---@param name string
---@return boolean
function Directory:has(name)
  return lfs.attributes(self.path .. "/" .. name) ~= nil
end

---@param script string
---@return spec.Outcome
function Directory:run(script)
  return shell.run(script, self.path)
end

function Directory:remove()
  os.execute("rm -rf " .. shell.quote(self.path))
end
Directory.__close = Directory.remove

return shell
