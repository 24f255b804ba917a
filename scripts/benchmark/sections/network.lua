-- Many lags: every state is driven by every state's past, each link with a random lag.
local measure = require "benchmark.measure"
local polydde = require "polydde"
local reference = require "spec.support.reference"
local report = require "benchmark.report"

local STATES = 100

---@return table model
local function network()
  math.randomseed(1)
  local history, delays, weights = {}, {}, {}
  for i = 1, STATES do
    history[i] = math.random()
    for j = 1, STATES do
      table.insert(delays, { of = j, lag = math.random() })
      table.insert(weights, (4 * math.random() - 2) / math.sqrt(STATES))
    end
  end
  return polydde.model {
    states = STATES,
    history = history,
    delays = delays,
    rhs = function(_, y, z)
      local slope = {}
      for i = 1, STATES do
        local input = 0
        for link = (i - 1) * STATES + 1, i * STATES do
          input = input + weights[link] * z[link]
        end
        slope[i] = math.sin(input) - y[i]
      end
      return slope
    end,
    tspan = { 0, 10 },
  }
end

---@return string
return function()
  local solution
  local seconds = measure.seconds(function()
    solution = network():solve()
    solution:sample(measure.OUTPUTS)
  end)
  local expected = network():solve({ rtol = 1e-9, atol = 1e-12 }):sample(21)
  local results = report.table("States", "Lags", "Compiled", "Steps", "Error", "ms")
  results:row(
    STATES,
    STATES * STATES,
    solution.stats.compiled and "yes" or "no",
    solution.stats.steps,
    report.small(reference.error(expected, solution:sample(21))),
    report.ms(seconds)
  )
  return results:text()
end
