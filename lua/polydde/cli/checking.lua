-- How the command checks an answer: as with an accuracy of 1e-4, except that tolerances which the
-- user gave are kept.
local console = require "polydde.cli.console"

local checking = {}

local DEFAULT_ACCURACY = 1e-4 -- More than a picture shows, and met at the default rtol as a rule.

---Adds --no-check.
---@param parser table
function checking.add_flag(parser)
  parser:flag("--no-check", "Solve once, without checking the error.")
end

---@param args table
function checking.check_usage(args)
  if args.no_check and args.accuracy then
    console.wrong_usage "--accuracy needs the check that --no-check turns off"
  end
end

---@param model polydde.Model
---@param args table
---@param settings polydde.SolveOptions Merged with the model's.
---@return polydde.Solution
---@return string? note Why the error was not checked, if that was not the user's choice.
function checking.solve(model, args, settings)
  local own, given = model.checked.definition.options or {}, args.rtol or args.atol
  if args.no_check then
    settings.accuracy = false
  end
  if settings.accuracy == false or args.accuracy or own.accuracy and not given then
    return require("polydde.solve").with(model, settings)
  end
  local bound, keep = own.accuracy or DEFAULT_ACCURACY, (given or own.rtol or own.atol) ~= nil
  local solution, side_effect =
    require("polydde.solve.accuracy").check(model, settings, bound, keep)
  local note = "the error was not checked, because that runs the model again and %s. "
    .. "--accuracy 1e-4 checks it, and --no-check leaves out this note"
  return solution, side_effect and note:format(side_effect)
end

return checking
