-- Runs the FILE of a command line, and prepares the solve of the model that it returns.
local check = require "polydde.check"
local console = require "polydde.cli.console"
local options = require "polydde.cli.options"

local source = {}

local BOOLEANS = { ["true"] = true, ["false"] = false }

---Like loadfile, it passes over a byte-order mark and a first line that starts with #.
---@param text string
---@param name string
---@return function? chunk
---@return string? message
local function load_text(text, name)
  return load(text:gsub("^\xEF\xBB\xBF", ""):gsub("^#[^\n]*", ""), name, "t")
end

---Runs a Lua file as the interpreter would, except that it can also require the files beside it.
---@param path string "-" for standard input.
---@param arguments string[]
---@return any result
local function execute(path, arguments)
  local bytes = path == "-" and (io.stdin:read "a" or "")
    or require "polydde.series.read_bytes"(path)
  local name = path == "-" and "=stdin" or "@" .. path
  local chunk, message = load_text(bytes, name)
  if not chunk then
    chunk, message = require "polydde.cli.source_text"(bytes, name, load_text)
  end
  if not chunk then
    error(message, 0)
  end
  local directory = path:match "^([^;?]*)/[^/]*$"
  if directory then
    package.path = package.path .. ";" .. directory .. "/?.lua"
  end
  require("polydde.output.plot").warn = console.warn
  _G.arg = table.move(arguments, 1, #arguments, 1, { [0] = path })
  return (chunk(table.unpack(arguments)))
end

---Runs a file that may be a model or an experiment. What a model prints must stay out of the CSV,
---so into a pipe `print` leaves its text in the stream's buffer until the file shows what it is.
---@param path string
---@param arguments string[]
---@return any result
---@return boolean worked Whether it has solved or analysed a model by itself.
function source.execute_either(path, arguments)
  local flushing_print, stdout, worked = print, io.stdout, false
  local held = not console.width(console.STDOUT)
  ---@param ... any
  function _G.print(...)
    if not held then
      return flushing_print(...)
    end
    local words = table.pack(...)
    for i = 1, words.n do
      words[i] = tostring(words[i])
    end
    stdout:write(table.concat(words, "\t"), "\n")
  end
  require("polydde.activity").on_work = function()
    held, worked = false, true
    stdout:flush()
    stdout:setvbuf "line" -- Ctrl-C may leave no time to flush.
  end
  local result = execute(path, arguments)
  if source.is_model(result) then
    require("polydde.native.system").flush_to_stderr()
  end
  return result, worked
end

---@param value any
---@return boolean
function source.is_model(value)
  return require("polydde.instance").is_model(value)
end

---The value of --set, read as the type that the model gave the parameter.
---@param params table
---@param name string
---@param text string
---@return any
local function parameter_value(params, name, text)
  local kind = type(check.parameter(name, "--set", params))
  if kind == "string" then
    return text
  elseif kind == "boolean" and BOOLEANS[text] ~= nil then
    return BOOLEANS[text]
  elseif kind ~= "number" then
    local expected = kind == "boolean" and "true or false" or "a change in the file"
    console.wrong_usage("--set: %s is a %s, and needs %s", name, kind, expected)
  end
  local number, message = options.number(text)
  if not number then
    console.wrong_usage("--set: %s: %s", name, message)
  end
  -- Products of large integers wrap round silently.
  local is_count = math.type(params[name]) == "integer" and math.abs(number) < 10000
  return is_count and number or number + 0.0
end

---Adds --set to the solve options, and checks before any work that -o and --plot can succeed.
---@param model polydde.Model
---@param args table
---@param solve_options polydde.SolveOptions
function source.prepare(model, args, solve_options)
  solve_options.params = {}
  for _, setting in ipairs(args.set) do
    solve_options.params[setting.name] = parameter_value(model.params, setting.name, setting.value)
  end
  if solve_options.nodes and (solve_options.method or model.options.method) ~= "quadrature" then
    console.warn { "--nodes has no effect without --method quadrature" }
  end
  if args.output then
    require("polydde.output.file").check_writable(args.output)
  end
  if args.plot then
    require("polydde.output.plot").check_ready(args.plot)
  end
  require("polydde.native.system").survive_closed_pipes()
end

---For a subcommand that needs a model. `args` comes from a parser given to options.add_model.
---@param args table
---@return polydde.Model
---@return polydde.SolveOptions
function source.load_model(args)
  local solve_options = options.for_solve(args)
  local _ <close> = console.divert()
  local model = execute(args.file, {})
  if not source.is_model(model) then
    check.expected(args.file, "it to end with `return polydde.model { ... }`", model)
  end
  source.prepare(model, args, solve_options)
  return model, solve_options
end

return source
