-- What polydde fit prints and writes: a summary, CSV or JSON.
local check = require "polydde.check"
local tables = require "polydde.fit.tables"

---@class polydde.cli.FitResults
---@field fit polydde.Fit
---@field name? string The model's.
---@field labels string[] Of the free parameters, in the order of the flags.
---@field values table<string, number>
---@field has_noise boolean Whether the likelihood was asked for.
---@field intervals table<string, polydde.Interval>
---@field posterior? polydde.Posterior
---@field forecast? polydde.fit.Table
---@field level number

local report = {}

local POSTERIOR_FIELDS = { "mean", "sd", "lower", "upper", "rhat", "ess" }
local MOST_MINIMA, MOST_MINIMA_PARAMETERS, MOST_FORECAST_ROWS = 8, 6, 40

---@param fit polydde.Fit
---@return { label: string, value: number }[] # Each sigma and dispersion.
local function spreads(fit)
  local list = {}
  for _, kind in ipairs { "sigma", "dispersion" } do
    list[#list + 1] = type(fit[kind]) == "number" and { label = kind, value = fit[kind] } or nil
    for _, name in ipairs(type(fit[kind]) == "table" and check.names(fit[kind]) or {}) do
      list[#list + 1] = { label = ("%s[%s]"):format(kind, name), value = fit[kind][name] }
    end
  end
  for _, spread in ipairs(list) do
    spread.label = (fit.stderr[spread.label] and "noise " or "") .. spread.label
  end
  return list
end

---@param fit polydde.Fit
---@return boolean # Whether the greatest likelihood is the least sum of squares.
local function is_least_squares(fit)
  return type(fit.sigma) == "number" and not fit.dispersion and fit.censored == 0
end

---The released three columns, and more columns and rows only for flags that ask for them.
---@param results polydde.cli.FitResults
---@return string
function report.csv(results)
  local fit, posterior, header, rows =
    results.fit, results.posterior, { "parameter", "value", "stderr" }, {}
  if next(results.intervals) then
    header[4], header[5] = "profile_lower", "profile_upper"
  end
  local before = #header
  table.move(POSTERIOR_FIELDS, 1, posterior and #POSTERIOR_FIELDS or 0, before + 1, header)
  ---@param label string
  ---@param value number
  local function add(label, value)
    local interval = results.intervals[label] or {}
    rows[#rows + 1] = { label, value, fit.stderr[label], interval.lower, interval.upper }
    for i, field in ipairs(posterior and POSTERIOR_FIELDS or {}) do
      rows[#rows][before + i] = posterior[field][label]
    end
  end
  for _, label in ipairs(results.labels) do
    add(label, results.values[label])
  end
  for _, spread in ipairs((results.has_noise or posterior) and spreads(fit) or {}) do
    add(spread.label, spread.value)
  end
  for _, name in ipairs(results.has_noise and { "rss", "loglik", "aic" } or {}) do
    rows[#rows + 1] = { name, fit[name] }
  end
  local forecast = results.forecast or { rows = {} }
  for _, row in ipairs(forecast.rows) do
    local first = forecast.header[1] == "group" and 2 or 1
    local name = first == 2 and ("%s[%s]"):format(row[2], row[1]) or row[1]
    local label = ("%s(%s)"):format(
      name,
      forecast.header[first + 2] == "date" and row[first + 2] or check.describe(row[first + 1])
    )
    rows[#rows + 1] =
      { label, row[#row - 1], [before + 3] = row[#row - 2], [before + 4] = row[#row] }
  end
  return tables.csv { header = header, rows = rows }
end

---@param object table
---@param left_out string
---@return table
local function without(object, left_out)
  local copy = {}
  for name, value in pairs(object) do
    copy[name] = value
  end
  copy[left_out] = nil
  return copy
end

---@param results polydde.cli.FitResults
---@return string
function report.json(results)
  local members = without(results.fit, "solution")
  members.name, members.profile = results.name, next(results.intervals) and results.intervals
  members.posterior = results.posterior and without(results.posterior, "draws")
  members.groups, members.forecast = members.groups and {}, results.forecast and {}
  for i, group in ipairs(results.fit.groups or {}) do
    members.groups[i] = without(group, "solution")
  end
  for i, row in ipairs(results.forecast and results.forecast.rows or {}) do
    members.forecast[i] = {}
    for j, name in ipairs(results.forecast.header) do
      members.forecast[i][name] = row[j]
    end
  end
  return require("polydde.output.json").document("fit", members)
end

---@param title string
---@param given polydde.fit.Table
---@param most? integer
---@param remedy? string
---@return string
local function section(title, given, most, remedy)
  local rows =
    table.move(given.rows, 1, math.min(#given.rows, most or #given.rows), 2, { given.header })
  local rest = #given.rows >= #rows
    and ("  and %d more: see %s\n"):format(#given.rows - most, remedy)
  return title .. "\n\n" .. require("polydde.cli.summary").table(rows) .. (rest or "")
end

---@param results polydde.cli.FitResults
---@return string
local function estimates(results)
  local fit, header, rows = results.fit, { "parameter", "value", "standard error" }, {}
  header[4] = next(results.intervals) and ("%g%% profile"):format(100 * results.level)
  for i, label in ipairs(results.labels) do
    local stderr, interval = fit.stderr[label], results.intervals[label]
    rows[i] = {
      label,
      results.values[label],
      check.is_finite(stderr) and ("%.3g"):format(stderr) or "undetermined",
    }
    rows[i][4] = interval and ("%.7g to %.7g"):format(interval.lower, interval.upper)
  end
  local squares = is_least_squares(fit) and ("sum of squares %.7g"):format(fit.rss)
  local lines = {
    ("%s after %d iterations: %s over %d observations"):format(
      fit.converged and "Converged" or "Not converged",
      fit.stats.iterations,
      squares or ("log-likelihood %.8g"):format(fit.loglik),
      fit.observations
    ),
    fit.censored > 0 and (", %d censored"):format(fit.censored) or "",
    fit.groups and fit.groups[2] and (" in %d groups"):format(#fit.groups) or "",
    squares and ("\nLog-likelihood %.8g, "):format(fit.loglik) or "\n",
    ("AIC %.8g"):format(fit.aic),
  }
  for _, spread in ipairs(spreads(fit)) do
    lines[#lines + 1] = (", %s %.6g"):format(
      require("polydde.output.text").line(spread.label),
      spread.value
    )
  end
  return section(table.concat(lines), { header = header, rows = rows })
end

---@param posterior polydde.Posterior
---@return string
local function posterior_section(posterior)
  local rows, interval = {}, ("%g%% interval"):format(100 * posterior.level)
  for i, name in ipairs(posterior.names) do
    rows[i] = {
      name,
      ("%.6g"):format(posterior.mean[name]),
      ("%.4g"):format(posterior.sd[name]),
      ("%.5g to %.5g"):format(posterior.lower[name], posterior.upper[name]),
      ("%.3f"):format(posterior.rhat[name]),
      ("%.0f"):format(posterior.ess[name]),
    }
  end
  local title = ("Posterior, from %d draws in %d chains%s"):format(
    #posterior.draws[posterior.names[1]],
    posterior.stats.chains,
    posterior.mixed and "" or " that have NOT MIXED"
  )
  return section(
    title,
    { header = { "parameter", "mean", "sd", interval, "R-hat", "ESS" }, rows = rows }
  )
end

---@param results polydde.cli.FitResults
---@param starts? integer
---@return string
function report.summary(results, starts)
  local sections, labels = { estimates(results) }, results.labels
  if (starts or 1) > 1 then
    local minima = tables.minima(results.fit, table.move(labels, 1, MOST_MINIMA_PARAMETERS, 1, {}))
    for _, row in ipairs(minima.rows) do
      row[2] = row[2] and "yes" or "no"
    end
    sections[2] = section(
      ("Distinct minima from %d starts"):format(starts),
      minima,
      MOST_MINIMA,
      "--save-minima"
    )
  end
  sections[#sections + 1] = results.posterior and posterior_section(results.posterior)
  if results.forecast then
    local title = ("Forecast, with %g%% bands"):format(100 * results.level)
    sections[#sections + 1] =
      section(title, results.forecast, MOST_FORECAST_ROWS, "--save-forecast")
  end
  return table.concat(sections, "\n")
end

return report
