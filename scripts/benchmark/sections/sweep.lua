-- A 100 x 100 sweep of the SIR model against the same solves in a plain loop.
local polydde = require "polydde"
local report = require "benchmark.report"
local system = require "system"

local SIDE, ROUNDS = 100, 3

local model = dofile "scripts/sir.lua"
local vary = { a = {}, sigma = {} }
for i = 1, SIDE do
  vary.a[i], vary.sigma[i] = 10 + i, 0.06 + 0.001 * i
end

local function bare_solves()
  for _, a in ipairs(vary.a) do
    for _, sigma in ipairs(vary.sigma) do
      model:solve { params = { a = a, sigma = sigma } }
    end
  end
end

---@param jobs integer
local function sweep(jobs)
  local rows = polydde.sweep(model, {
    vary = vary,
    jobs = jobs,
    measure = function(solution)
      return { final = solution(1000).I }
    end,
  })
  assert(#rows == SIDE * SIDE, "rows are missing")
  for _, row in ipairs(rows) do
    assert(row.final, row.error)
  end
end

---@param job function
---@param ... any its arguments
---@return number seconds
local function wall_seconds(job, ...)
  collectgarbage()
  local start = system.monotime()
  job(...)
  return system.monotime() - start
end

---@return string
return function()
  local bare, one, two = math.huge, math.huge, math.huge
  for _ = 1, ROUNDS do
    bare = math.min(bare, wall_seconds(bare_solves))
    one = math.min(one, wall_seconds(sweep, 1))
    two = math.min(two, wall_seconds(sweep, 2))
  end
  local results = report.table("10,000 points", "Wall time, ms", "Ratio")
  results:row("Bare solves", report.ms(bare), "")
  results:row("Sweep, one job", report.ms(one), report.number(one / bare) .. " times the solves")
  results:row(
    "Sweep, two jobs",
    report.ms(two),
    report.number(one / two) .. " times as fast as one"
  )
  return results:text()
end
