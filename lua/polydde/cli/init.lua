-- The command: finds the subcommand, parses its arguments, and turns errors into an exit status.
local console = require "polydde.cli.console"
local system = require "polydde.native.system"

---@class polydde.Subcommand The module polydde.cli.NAME.
---@field description string
---@field examples string Command lines, for the end of its help.
---@field configure fun(parser: table) Adds its arguments to an argparse parser.
---@field run fun(args: table, words: string[]): integer? Gives the exit status, 0 by default.

local cli = {}

local FAULT, WRONG_USAGE = 1, 2

local SUBCOMMANDS = {
  { "run", "Solve a model, or run an experiment script." },
  { "stability", "Find an equilibrium and say whether it is stable." },
  { "bifurcation", "Follow equilibria and cycles as a parameter varies." },
  { "lyapunov", "Estimate Lyapunov exponents." },
  { "sweep", "Solve over a grid of parameter values." },
  { "fit", "Fit parameters to data." },
  { "explore", "Change parameters live in the browser." },
  { "example", "List the bundled models, or print one." },
}

local EXAMPLES = [[
polydde example sir > sir.lua
polydde run sir.lua
polydde run sir.lua --set a=150 --set b=250 -o sir.csv --plot sir.svg
polydde stability sir.lua
polydde sweep sir.lua --vary sigma=0.06:0.3:25 --plot sweep.svg
polydde run --help]]

local Answered = { code = "answered" }

---Prints the answer to --help or --version, and abandons the parsing.
---@param text string
local function answer(text)
  console.write(text .. "\n")
  error(Answered)
end

---@param name string
---@param description string
---@param examples string
---@return table parser
local function new_parser(name, description, examples)
  local parser = require "argparse"(name, description)
  parser:epilog("Examples:\n   " .. examples:gsub("%s+$", ""):gsub("\n", "\n   "))
  parser:help_description_margin(28):usage_max_width(80)
  return parser:add_help {
    action = function()
      answer(parser:get_help())
    end,
  }
end

---argparse would take the value in `--tspan -5,10` for an option.
---@param words string[]
---@return string[]
local function join_negative_values(words)
  local joined = {}
  for position, word in ipairs(words) do
    local previous = joined[#joined]
    if word == "--" then
      return table.move(words, position, #words, #joined + 1, joined)
    elseif word:find "^%-[%d.]" and previous and previous:find "^%-%-[^=]+$" then
      joined[#joined] = previous .. "=" .. word
    else
      joined[#joined + 1] = word
    end
  end
  return joined
end

---@param parser table
---@param words string[]
---@return table args
local function parse(parser, words)
  ---@param _ table
  ---@param message string
  function parser.error(_, message)
    console.wrong_usage("%s", message)
  end
  return parser:parse(join_negative_values(words))
end

---Answers --help and --version, or raises the error for a missing or unknown subcommand.
---@param word? string
local function explain(word)
  local description = "Solves differential equations with discrete and distributed delays."
  local parser = new_parser("polydde", description, EXAMPLES)
  parser:flag("--version", "Show the version and exit."):action(function()
    answer("polydde " .. require("polydde").version)
  end)
  for _, subcommand in ipairs(SUBCOMMANDS) do
    parser:command(subcommand[1], subcommand[2])
  end
  if not word then
    console.wrong_usage("a command is required\n\n%s\n", parser:get_help())
  elseif word:find "%.lua$" then
    console.wrong_usage("unknown command '%s'\nDid you mean 'polydde run %s'?", word, word)
  end
  parse(parser, { word == "help" and "--help" or word })
end

---@param word? string
---@return boolean
local function is_subcommand(word)
  for _, subcommand in ipairs(SUBCOMMANDS) do
    if subcommand[1] == word then
      return true
    end
  end
  return false
end

---@param words string[]
---@return integer? status
local function dispatch(words)
  local name = words[1]
  if name == "help" and is_subcommand(words[2]) then
    return dispatch { words[2], "--help" }
  elseif not is_subcommand(name) then
    return explain(name)
  end
  local subcommand = require("polydde.cli." .. name)
  local parser = new_parser("polydde " .. name, subcommand.description, subcommand.examples)
  subcommand.configure(parser)
  return subcommand.run(parse(parser, table.move(words, 2, #words, 1, {})), words)
end

---@param failure any
---@param name? string The subcommand's.
---@return integer status
local function report(failure, name)
  local code = type(failure) == "table" and rawget(failure, "code")
  if code == "answered" or code == "closed_pipe" then
    return 0
  elseif code == "wrong_usage" then
    local command = is_subcommand(name) and "polydde " .. name or "polydde"
    console.message(("%s\nTry '%s --help'."):format(failure.message, command))
    return WRONG_USAGE
  end
  system.stdout_failed() -- It flushes, so that what was printed comes before the message.
  local has_text = type(failure) == "string" or (getmetatable(failure) or {}).__tostring
  console.message(
    has_text and tostring(failure)
      or "error raised with " .. require("polydde.check").describe(failure)
  )
  return FAULT
end

---@param words string[] The command line, without the program's name.
---@return integer status
function cli.main(words)
  system.catch_signals()
  local succeeded, result = pcall(dispatch, words)
  local status = succeeded and (result or 0) or report(result, words[1])
  system.release_signals()
  return status
end

return cli
