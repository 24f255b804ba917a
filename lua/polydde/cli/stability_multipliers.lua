-- polydde stability --period
local Instance = require "polydde.instance"
local console = require "polydde.cli.console"
local floquet = require "polydde.stability.floquet"
local report = require "polydde.cli.report"
local summary = require "polydde.cli.summary"

local CIRCLE_POINTS = 200
local WIDTH_OVER_HEIGHT = 1.6 -- Of a panel, so that the unit circle looks round.

---@param title string
---@param multipliers polydde.Multipliers
---@return polydde.Figure
local function figure(title, multipliers)
  local circle = { x = {}, y = {}, style = "dashed", color = 10, label = "unit circle" }
  for i = 0, CIRCLE_POINTS do
    local angle = 2 * math.pi * i / CIRCLE_POINTS
    circle.x[i + 1], circle.y[i + 1] = math.cos(angle), math.sin(angle)
  end
  local points, top = { x = {}, y = {}, style = "points", color = 1, label = "multipliers" }, 1
  for i, multiplier in ipairs(multipliers) do
    points.x[2 * i - 1], points.y[2 * i - 1] = multiplier.re, multiplier.im
    points.x[2 * i], points.y[2 * i] = multiplier.re, -multiplier.im
    top = math.max(top, math.abs(multiplier.im), math.abs(multiplier.re) / WIDTH_OVER_HEIGHT)
  end
  top = 1.1 * top
  return {
    title = title,
    xlabel = "real part",
    ylabel = "imaginary part",
    xrange = { -WIDTH_OVER_HEIGHT * top, WIDTH_OVER_HEIGHT * top },
    yrange = { -top, top },
    series = { circle, points.x[1] and points or nil },
  }
end

---@param job polydde.StabilityJob
---@return polydde.Multipliers
---@return number period
local function analyse(job)
  local _ <close> = console.divert()
  local asked =
    { period = job.period, state = next(job.guess) and job.guess, count = job.args.count }
  local multipliers, period = floquet.multipliers(job.model, asked, job.options), job.period
  return multipliers,
    type(period) == "number" and period or period(Instance.new(job.model, job.options.params).p)
end

---@param job polydde.StabilityJob
return function(job)
  local multipliers, period = analyse(job)
  local verdict, sentence = floquet.verdict(multipliers, period)
  local ranges, least, greatest = { { "", "least", "greatest" } }, {}, {}
  for position, name in ipairs(job.model.states) do
    least[name], greatest[name] = multipliers.min[position], multipliers.max[position]
    ranges[position + 1] = { name, ("%.7g"):format(least[name]), ("%.7g"):format(greatest[name]) }
  end
  local listed, rows = { { "real", "imaginary", "modulus" } }, { { "re", "im" } }
  for i, multiplier in ipairs(multipliers) do
    rows[i + 1], listed[i + 1] = { multiplier.re, multiplier.im }, {}
    for j, value in ipairs { multiplier.re, multiplier.im, floquet.modulus(multiplier) } do
      listed[i + 1][j] = ("%.7g"):format(value)
    end
  end
  console.warn(multipliers.warnings)
  report.deliver(job.args, {
    parts = {
      job.title .. "\n",
      ("Solution of period %.10g\n"):format(period) .. summary.table(ranges),
      "Largest Floquet multipliers (one of each conjugate pair)\n" .. summary.table(listed),
      summary.wrapped(sentence),
    },
    kind = "multipliers",
    members = {
      period = period,
      min = least,
      max = greatest,
      multipliers = table.move(multipliers, 1, #multipliers, 1, {}),
      bound = multipliers.bound,
      verdict = verdict,
    },
    rows = rows,
    figure = figure(job.title .. ": " .. verdict, multipliers),
  })
end
