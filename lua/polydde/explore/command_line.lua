-- The `polydde run` command that repeats what is on the screen.
local check = require "polydde.check"
local format = require "polydde.native.format"
local options = require "polydde.cli.options"

local command_line = {}

---@param value number|string|number[]
---@return string
local function spelt(value)
  if type(value) == "table" then
    return format.rows({ value }, 1, #value, ",", ""):sub(1, -2)
  end
  return type(value) == "number" and format.number(value) or tostring(value)
end

---@param args table
---@return string[] words Without the program's name.
function command_line.words(args)
  local words = { "run", args.file:find "^%-" and "./" .. args.file or args.file }
  for _, setting in ipairs(args.set) do
    table.move({ "--set", setting.name .. "=" .. setting.value }, 1, 2, #words + 1, words)
  end
  local given = options.for_solve(args)
  for _, name in ipairs(check.names(given)) do
    local flag = name:gsub("_", "-")
    words[#words + 1] = (given[name] == false and "--no-" or "--") .. flag
    words[#words + 1] = type(given[name]) ~= "boolean" and spelt(given[name]) or nil
  end
  words[#words + 1] = args.no_check and "--no-check" or nil
  return words
end

---@param args table
---@return string # Quoted for a POSIX shell.
function command_line.text(args)
  local words = command_line.words(args)
  for position, word in ipairs(words) do
    if word:find "[^%w_./=,+-]" then
      words[position] = "'" .. word:gsub("'", [['\'']]) .. "'"
    end
  end
  return "polydde " .. table.concat(words, " ")
end

return command_line
