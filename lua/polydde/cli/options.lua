-- The arguments that subcommands share. A converter gives a value, or nil and a message.
local check = require "polydde.check"
local console = require "polydde.cli.console"
local solve_options = require "polydde.options"

local options = {}

---@alias polydde.Converter fun(text: string): any, string?

---@param text string
---@return number?
---@return string?
function options.number(text)
  local number = tonumber(text)
  if not check.is_finite(number) then
    return nil, "expected a finite number, got " .. check.describe(text)
  end
  return number
end

---Numbers with commas between them.
---@param text string
---@return number[]?
---@return string?
function options.numbers(text)
  local numbers = {}
  for item in (text .. ","):gmatch "([^,]*)," do
    local number, message = options.number(item)
    if not number then
      return nil, message
    end
    numbers[#numbers + 1] = number
  end
  return numbers
end

---@param least integer
---@param greatest integer
---@return polydde.Converter
function options.integer(least, greatest)
  return function(text)
    local whole = tonumber(text) and math.tointeger(tonumber(text))
    if not whole or whole < least or whole > greatest then
      local expected = ("a whole number from %d to %d"):format(least, greatest)
      return nil, ("expected %s, got %s"):format(expected, check.describe(text))
    end
    return whole
  end
end

---Converts NAME=VALUE into `{ name =, value = }`.
---@param convert? polydde.Converter For the value, which otherwise stays text.
---@return polydde.Converter
function options.assignment(convert)
  return function(text)
    local name, value = text:match "^([^=]+)=(.*)$"
    if not name then
      return nil, "expected NAME=VALUE, got " .. check.describe(text)
    end
    local message
    if convert then
      value, message = convert(value)
    end
    if value == nil then
      return nil, name .. ": " .. message
    end
    return { name = name, value = value }
  end
end

---@param format_of "data_format"|"picture_format" Of polydde.output.file.
---@return polydde.Converter
local function path_for(format_of)
  return function(path)
    path = path == "-" and format_of == "data_format" and "/dev/stdout" or path
    local known, message = pcall(require("polydde.output.file")[format_of], path)
    return known and path or nil, (message:gsub("^path: ", ""))
  end
end

---Adds an option that takes one value. Messages about the value name the option.
---@param parser table
---@param name string
---@param value_name string
---@param help string
---@param convert? polydde.Converter
---@return table option
function options.add(parser, name, value_name, help, convert)
  local option = parser:option(name, help):argname(value_name)
  return convert
      and option:convert(function(text)
        local value, message = convert(text)
        return value, value == nil and ("%s: %s"):format(name, message) or nil
      end)
    or option
end

---Adds FILE, --set and the options of a solve.
---@param parser table
---@param rtol? string The default, where the subcommand has its own.
function options.add_model(parser, rtol)
  local add, number = options.add, options.number
  parser:argument("file", "A Lua file that returns a model."):argname "FILE"
  add(parser, "--set", "NAME=VALUE", "Change a parameter.", options.assignment()):count "*"
  add(parser, "--tspan", "T0,T1", "Start and finish.", options.numbers)
  add(parser, "--rtol", "X", ("Relative tolerance (%s)."):format(rtol or "1e-6"), number)
  add(parser, "--atol", "X", "Absolute tolerance (chosen for each state).", number)
  add(parser, "--accuracy", "X", "Bound on the error of the whole run.", number)
  add(parser, "--method", "M", "For kernels: " .. check.join(solve_options.methods) .. ".")
  add(parser, "--nodes", "M", "Nodes of the quadrature method (8).", number)
  add(parser, "--integrator", "I", check.join(solve_options.integrators) .. ".")
  add(parser, "--max-step", "H", "Longest step, in the model's time.", number)
  add(parser, "--max-steps", "N", "Give up after this many steps.", number)
  parser:flag("--no-compile", "Call the model's functions in Lua.")
end

---Adds -o, as `args.output`.
---@param parser table
function options.add_output(parser)
  local convert = path_for "data_format"
  local help = "Write the result to a .csv or .json file."
  options.add(parser, "-o", "OUT", help, convert):hidden_name("--output"):target "output"
end

---Adds --plot.
---@param parser table
function options.add_plot(parser)
  local convert = path_for "picture_format"
  options.add(parser, "--plot", "OUT", "Draw it to a .svg, .png or .pdf file.", convert)
end

---The solve options that were given, without the parameters. A bad value is wrong usage.
---@param args table
---@return polydde.SolveOptions
function options.for_solve(args)
  local given = {}
  local names = "tspan rtol atol accuracy method nodes integrator max_step max_steps"
  for name in names:gmatch "%S+" do
    given[name] = args[name]
  end
  if args.no_compile then
    given.compile = false
  end
  local valid, message = pcall(solve_options.merge, given, "options", {})
  if not valid then
    console.wrong_usage("--%s", (message:gsub("^max_", "max-")))
  end
  return given
end

return options
