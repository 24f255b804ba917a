-- The options of a series, and their checks.
local check = require "polydde.check"
local limits = require "polydde.limits"

---@class polydde.SeriesOptions
---@field interpolation? "linear"|"cubic" The cubic is monotone between observations.
---@field outside? "error"|"hold" Before the first observation and after the last.
---@field time? string The column of times.
---@field where? table<string, number|string|(number|string)[]> Keeps the rows with these values.
---@field dates? "dmy"|"mdy"|"ymd" The order of day, month and year, where the file leaves it open.
---@field origin? string The date that is t = 0; by default the earliest.
---@field decimal? "."|","
---@field separator? ","|";"|"\t"|"|"|" "
---@field header? integer The line that names the columns, or 0 if none does.
---@field first_time? number The time of the first row, in a file without times; 0.
---@field time_step? number The time from row to row in such a file; 1.

local options = {}

---Those for a table of columns, and those for a file.
options.columns = { "interpolation", "outside", "time", "where" }
options.file = { "dates", "origin", "decimal", "separator", "header", "first_time", "time_step" }
table.move(options.columns, 1, #options.columns, #options.file + 1, options.file)

local CHOICES = {
  interpolation = { "linear", "cubic" },
  outside = { "error", "hold" },
  dates = { "dmy", "mdy", "ymd" },
  separator = { ",", ";", "\t", "|", " " },
  decimal = { ".", "," },
}
local CHECKS = {
  time = check.string,
  origin = check.string,
  where = check.table,
  first_time = check.finite,
  time_step = check.positive,
  header = function(value, field)
    check.integer(value, field, 0, limits.file_bytes)
  end,
}

---@param given any
---@param allowed string[]
---@param owner string For messages.
---@return polydde.SeriesOptions
function options.check(given, allowed, owner)
  for name, value in pairs(check.fields(given, owner, allowed)) do
    if CHOICES[name] then
      check.choice(value, owner .. ": " .. name, CHOICES[name])
    else
      CHECKS[name](value, owner .. ": " .. name)
    end
  end
  if given.time and (given.first_time or given.time_step) then
    check.fail("%s: first_time and time_step are for a file without times, so drop `time`", owner)
  end
  return given
end

return options
