-- Stability charts and Lyapunov exponents, in solves of the same model.
local measure = require "benchmark.measure"
local polydde = require "polydde"
local report = require "benchmark.report"

local sir = dofile "scripts/sir.lua"
local mackey_glass = dofile "scripts/mackey_glass.lua"
local LONG_RUN = { 0, 1e5 }

---@param job function
---@return number seconds Of processor time, the least of three.
local function least_seconds(job)
  local least = math.huge
  for _ = 1, 3 do
    local start = os.clock()
    job()
    least = math.min(least, os.clock() - start)
  end
  return least
end

---@return string
return function()
  local results = report.table("Analysis", "Time, ms", "In solves of the same span")
  ---@param name string
  ---@param solve number Seconds.
  ---@param job function
  local function add(name, solve, job)
    local seconds = least_seconds(job)
    results:row(name, report.ms(seconds), report.number(seconds / solve))
  end
  add("SIR chart in `a` and `sigma`", measure.solve_seconds(sir, {}), function()
    assert(polydde.chart(sir, { vary = { a = { 10, 140 }, sigma = { 0.06, 0.3 } } }).curves[1])
  end)
  local solve = measure.solve_seconds(mackey_glass, { tspan = LONG_RUN })
  for _, count in ipairs { 1, 4 } do
    add(("Mackey-Glass exponents to t = 1e5, count %d"):format(count), solve, function()
      assert(mackey_glass:lyapunov({ count = count, tspan = LONG_RUN })[1] > 0)
    end)
  end
  return results:text()
end
