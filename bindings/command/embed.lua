-- Writes the C table of the modules that are built into the command (see embedded.h).
-- Usage: embed.lua OUT.c LUA_ROOT --modules FILE... --examples FILE... --assets FILE...
--   --natives FILE...
local output_path, lua_root = arg[1], arg[2]

---@return table<string, string[]> files by the flag that they follow
local function files_by_flag()
  local groups, flag = {}, nil
  for _, word in ipairs { table.unpack(arg, 3) } do
    if word:find "^%-%-" then
      flag = word:sub(3)
      groups[flag] = {}
    else
      table.insert(groups[flag], word)
    end
  end
  return groups
end

---@param path string
---@return string
local function read(path)
  local file <close> = assert(io.open(path, "rb"))
  return assert(file:read "a")
end

local definitions, rows = {}, {}

--- Debug information is kept, so that tracebacks name files and lines. The compiler, whose
--- errors no user sees, goes without it, which saves a twentieth of a short run.
---@param file string the path by which `require` would find it
---@param source string
local function add_lua(file, source)
  local name = file:gsub("%.lua$", ""):gsub("/init$", ""):gsub("/", ".")
  local chunk = assert(load(source:gsub("^#!", "--"), "@" .. file, "t"))
  local bytecode = string.dump(chunk, file:find "^polydde/compiler/" ~= nil)
  local array = "bytecode_" .. #rows
  local bytes = bytecode:gsub(".", function(byte)
    return byte:byte() .. (byte == "\0" and ",\n" or ",")
  end)
  table.insert(definitions, ("static const unsigned char %s[] = {%s};"):format(array, bytes))
  table.insert(rows, ('{"%s", NULL, %s, sizeof %s},'):format(name, array, array))
end

---@param name string
local function add_native(name)
  local open = "luaopen_polydde_native_" .. name
  table.insert(definitions, ("int %s(lua_State *L);"):format(open))
  table.insert(rows, ('{"polydde.native.%s", %s, NULL, 0},'):format(name, open))
end

---@param paths string[]
---@param name string the pattern of a file's name within its path
---@return string source of a module that maps each name to the file's text
local function texts_module(paths, name)
  local fields = {}
  for index, path in ipairs(paths) do
    fields[index] = ("[%q] = %q,"):format(path:match(name), read(path))
  end
  return "return {" .. table.concat(fields, "\n") .. "}"
end

local files = files_by_flag()
for _, path in ipairs(files.modules) do
  local is_ours = path:sub(1, #lua_root) == lua_root
  add_lua(is_ours and path:sub(#lua_root + 1) or path:match "[^/]+$", read(path))
end
add_lua("polydde/cli/examples.lua", texts_module(files.examples, "([^/]+)%.lua$"))
add_lua("polydde/explore/assets.lua", texts_module(files.assets, "[^/]+$"))
for _, path in ipairs(files.natives) do
  add_native(path:match "([^/]+)_module%.c$")
end

local output = assert(io.open(output_path, "wb"))
assert(output:write('#include "embedded.h"\n', table.concat(definitions, "\n"), "\n"))
assert(output:write("const embedded_module embedded_modules[] = {\n", table.concat(rows, "\n")))
assert(output:write "\n{NULL, NULL, NULL, 0}};\n")
assert(output:close())
