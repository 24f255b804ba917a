-- polydde explore
local check = require "polydde.check"
local checking = require "polydde.cli.checking"
local console = require "polydde.cli.console"
local job = require "polydde.native.job"
local options = require "polydde.cli.options"
local process = require "polydde.native.process"

---@type polydde.Subcommand
local explore = {
  description = [[
Opens a page with a slider for each parameter of the model in FILE. The curves
follow the sliders, and the file whenever it is saved. The page's address is
printed, and it is served to this machine alone until Ctrl-C.]],
  examples = [[
polydde explore sir.lua
polydde explore flu.lua --data school.csv --column I=reports
polydde explore sir.lua --port 8000 --no-open]],
}

---@param parser table
function explore.configure(parser)
  local add, assignment = options.add, options.assignment()
  options.add_model(parser)
  checking.add_flag(parser)
  add(parser, "--port", "N", "Listen on this port; 0 takes a free one.", options.integer(0, 65535))
  parser:flag("--no-open", "Do not start a browser.")
  add(parser, "--data", "FILE", "Draw these observations over the curves.")
  add(parser, "--column", "NAME=COLUMN", "The data of a state or an output.", assignment):count "*"
  add(parser, "--where", "COLUMN=VALUE", "Keep only these rows of the data.", assignment):count "*"
  add(parser, "--time", "COLUMN", "The data's column of times.")
end

---The browser gets a session of its own, so that Ctrl-C leaves it open.
---@param address string
local function open_browser(address)
  local script = 'command -v xdg-open >/dev/null && setsid -f xdg-open "$0" <&- >/dev/null 2>&1'
  local shell <close> = process.spawn("sh", "-c", script, address)
  if not shell or select(2, shell:finish()) ~= 0 then
    console.message "no browser could be started: open the address above in one"
  end
end

---@param args table
function explore.run(args)
  options.for_solve(args)
  checking.check_usage(args)
  if not args.data and (args.column[1] or args.where[1] or args.time) then
    console.wrong_usage "--column, --where and --time need --data"
  end
  for _, path in ipairs { args.file, args.data } do
    if not job.stamp(path) then
      check.fail("cannot open %s: explore needs a regular file, which it can read again", path)
    end
  end
  local server <close> = require("polydde.explore.server").start(args)
  console.write(server.address .. "\n")
  if not args.no_open then
    open_browser(server.address)
  end
  console.message "serving the page until Ctrl-C"
  server:serve()
end

return explore
