-- For scarce_host: fails the Lua allocations of each job one after another, and prints how many
-- there were. It writes in the directory SCRATCH.
local polydde = require "polydde"

local starve = ...
local workload = dofile "spec/embedding/workload.lua"
local scratch = os.getenv "SCRATCH"

local model = polydde.model {
  states = { "x" },
  params = { r = 1 },
  history = { x = 1 },
  delays = { past = { of = "x", lag = 1 } },
  rhs = function(_, _, z, p)
    return -p.r * z.past
  end,
  tspan = { 0, 1 },
}

local function at_end(solution)
  return solution(1).x
end

local jobs = {}

function jobs.callbacks()
  return workload { compile = false }
end

function jobs.kept_times()
  return workload { compile = false, at = { 0, 1, 2 }, progress = math.abs }
end

function jobs.compiled()
  return workload()
end

function jobs.files()
  local solution = model:solve { at = 3 }
  solution:write(scratch .. "/x.json")
  solution:write(scratch .. "/x.csv")
  return polydde.series(scratch .. "/x.csv")(0.5).x
end

function jobs.sweep()
  local row = polydde.sweep(model, { vary = { r = { 1 } }, jobs = 1 })[1]
  return row.x_max or error(row.error)
end

function jobs.shoot()
  return polydde.shoot(model, { vary = "r", bracket = { 0, 2 }, residual = at_end }).value
end

function jobs.roots()
  return model:roots({ state = model:equilibrium { guess = { x = 1 } }, count = 1 })[1].re
end

function jobs.fit()
  local data = polydde.series { t = { 0.5, 1 }, x = { 0.5, 0 } }
  return polydde.fit(model, { data = data, free = { r = { start = 1 } } }).params.r
end

local function kilobytes_in_use()
  collectgarbage()
  collectgarbage()
  return collectgarbage "count"
end

---@return integer allocations
local function fail_each(name, job, lasting)
  local expected = job()
  local before = kilobytes_in_use()
  for n = 1, math.maxinteger do
    local reached, succeeded, result = starve(n, lasting, job)
    local clean = succeeded and result == expected or tostring(result):find "not enough memory"
    assert(clean, ("%s, allocation %d: %s"):format(name, n, result))
    if n % 16 == 0 then
      collectgarbage() -- An emergency collection runs no finalisers: their objects would pile up.
    end
    if not reached then
      assert(job() == expected, name .. ": a failure has damaged later calls")
      assert(kilobytes_in_use() < before + 32, name .. ": the failures have left garbage behind")
      return n
    end
  end
end

-- In this order, since each job loads more modules, which slow every collection.
for name in ("callbacks kept_times compiled sweep shoot files roots fit"):gmatch "%S+" do
  print(name, fail_each(name, jobs[name], name == "callbacks"))
end
