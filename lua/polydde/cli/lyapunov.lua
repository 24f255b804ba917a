-- polydde lyapunov
local Progress = require "polydde.cli.progress"
local console = require "polydde.cli.console"
local options = require "polydde.cli.options"
local report = require "polydde.cli.report"
local source = require "polydde.cli.source"
local summary = require "polydde.cli.summary"
local text = require "polydde.output.text"

---@type polydde.Subcommand
local lyapunov = {
  description = [[
Estimates the largest Lyapunov exponents along the solution of the model in
FILE, with their standard errors. A positive one means chaos. The errors fall
with the length of the run, which --tspan sets.]],
  examples = [[
polydde lyapunov mackey_glass.lua --tspan 0,1e5
polydde lyapunov mackey_glass.lua --tspan 0,1e5 --count 4 -o exponents.json]],
}

local SIGNIFICANT = 3 -- Standard errors.

---@param parser table
function lyapunov.configure(parser)
  options.add_model(parser)
  options.add(parser, "--count", "N", "Exponents (1).", options.integer(1, 100))
  local help = "Time to discard first (a tenth of the span)."
  options.add(parser, "--transient", "T", help, options.number)
  options.add_output(parser)
  options.add_plot(parser)
end

---@param args table
---@return polydde.Model
---@return polydde.Exponents
local function analyse(args)
  local model, study = source.load_model(args)
  local _ <close> = console.divert()
  local progress <close> = Progress.start()
  study.count, study.transient = args.count, args.transient
  study.progress = progress
    and function(t, fraction)
      progress:update(fraction, "t = %.6g", t)
    end
  return model, model:lyapunov(study)
end

---@param exponents polydde.Exponents
---@return string
local function verdict(exponents)
  local first, band = exponents[1], SIGNIFICANT * exponents.stderr[1]
  local time = math.log(2) / math.abs(first)
  if first > band then
    local format = "Neighbouring solutions part: their distance doubles every %.3g time units."
      .. " If the solution is bounded, it is chaotic."
    return format:format(time)
  elseif first < -band then
    return ("Neighbouring solutions converge: their distance halves every %.3g time units."):format(
      time
    )
  end
  local format = "The largest exponent is within %.2g of 0, as on a cycle or with a conserved"
    .. " quantity. A longer --tspan would show weaker chaos."
  return format:format(math.abs(first) + band)
end

---@param args table
function lyapunov.run(args)
  local model, exponents = analyse(args)
  local title = text.line(model.name or args.file)
  local listed, rows = { { "exponent", "standard error" } }, { { "exponent", "stderr" } }
  local series = {}
  for i, exponent in ipairs(exponents) do
    listed[i + 1] = { ("%.6g"):format(exponent), ("%.2g"):format(exponents.stderr[i]) }
    rows[i + 1] = { exponent, exponents.stderr[i] }
    series[i] = { x = exponents.running.t, y = exponents.running[i], label = "exponent " .. i }
  end
  local dimension = exponents.dimension
      and ("The Kaplan-Yorke dimension is %.4g."):format(exponents.dimension)
    or "The Kaplan-Yorke dimension needs exponents whose sum is negative: raise --count."
  console.warn(exponents.warnings)
  report.deliver(args, {
    parts = {
      title .. "\n",
      summary.table(listed),
      summary.wrapped(verdict(exponents)),
      summary.wrapped(dimension),
    },
    kind = "lyapunov",
    members = {
      exponents = table.move(exponents, 1, #exponents, 1, {}),
      stderr = exponents.stderr,
      dimension = exponents.dimension,
      warnings = exponents.warnings,
    },
    rows = rows,
    figure = { title = title, xlabel = "t", ylabel = "estimate so far", series = series },
  })
end

return lyapunov
