-- Growth with the number of states: a ring in which each is driven by its neighbour's past.
local measure = require "benchmark.measure"
local polydde = require "polydde"
local report = require "benchmark.report"

---@param count integer
---@return table model
local function ring(count)
  local history = {}
  for i = 1, count do
    -- The pattern repeats every 10 states, so rings of all sizes do the same thing.
    history[i] = 0.5 + 0.1 * (i % 10)
  end
  return polydde.model {
    states = count,
    history = history,
    delays = { past = { lag = 1 } },
    rhs = function(_, y, z)
      local slope = {}
      for i = 1, count do
        local drive = z.past[i % count + 1]
        slope[i] = 3 / (1 + drive * drive * drive * drive) - y[i]
      end
      return slope
    end,
    tspan = { 0, 100 },
  }
end

---@return string
return function()
  local results =
    report.table("States", "Compiled", "Steps", "Solve, ms", "With samples, ms", "Per state, ms")
  for _, count in ipairs { 10, 100, 1000 } do
    local model = ring(count)
    local stats = model:solve().stats
    local bare = measure.seconds(function()
      model:solve()
    end)
    local sampled = measure.solve_seconds(model, {})
    results:row(
      count,
      stats.compiled and "yes" or "no",
      stats.steps,
      report.ms(bare),
      report.ms(sampled),
      report.ms(sampled / count)
    )
  end
  return results:text()
end
