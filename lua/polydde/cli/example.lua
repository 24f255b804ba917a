-- polydde example
local check = require "polydde.check"
local console = require "polydde.cli.console"

---@type polydde.Subcommand
local example = {
  description = "Lists the bundled models, or prints one to start from.",
  examples = "polydde example\npolydde example sir > sir.lua",
}

---@param parser table
function example.configure(parser)
  parser:argument("name", "The example to print."):argname("NAME"):args "?"
end

---@param sources table<string, string>
---@return string
local function listing(sources)
  local names, width, lines = check.names(sources), 0, {}
  for _, name in ipairs(names) do
    width = math.max(width, #name)
  end
  for i, name in ipairs(names) do
    local description = sources[name]:match "^%-%-+ *([^\n]*)" or ""
    lines[i] = name .. (" "):rep(width + 2 - #name) .. description .. "\n"
  end
  return table.concat(lines)
end

---@param args table
function example.run(args)
  local sources = require "polydde.cli.examples"
  local name = args.name and args.name:gsub("%.lua$", "")
  if name and not sources[name] then
    console.wrong_usage("%s", check.unknown("example", name, check.names(sources)))
  end
  console.write(name and sources[name] or listing(sources))
end

return example
