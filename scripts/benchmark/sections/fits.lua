-- Many starts against the first release's fits, and a posterior against its bare solves.
-- The data are synthetic. The release is built from this repository's history.
local measure = require "benchmark.measure"
local polydde = require "polydde"
local report = require "benchmark.report"
local shell = require "spec.support.shell"

local RELEASE, PLACE = "ae83100", "build/benchmark/release"
local STARTS, DRAWS = 40, 20000

local BLOWFLIES = [[
local polydde = require "polydde"
local model = polydde.model {
  states = { "count" },
  params = { births = 9, crowding = 400, deaths = 0.2, lag = 15, before = 2500 },
  history = function(t, p) return p.before end,
  initial = { count = 3700 },
  delays = function(p) return { past = { of = "count", lag = p.lag } } end,
  rhs = function(t, y, z, p)
    return p.births * z.past * math.exp(-z.past / p.crowding) - p.deaths * y.count
  end,
  tspan = { 0, 275 },
}
math.randomseed(1)
local data = model:solve({ rtol = 1e-10, atol = 1e-9 }):sample(276)
for i, count in ipairs(data.count) do
  data.count[i] = count * math.exp(math.random() - 0.5)
end
local bounds = {
  { "births", 1, 30 }, { "crowding", 100, 3000 }, { "deaths", 0.05, 1 }, { "lag", 5, 30 },
  { "before", 10, 10000 },
}
local function random_start()
  local free = {}
  for _, range in ipairs(bounds) do
    local name, min, max = table.unpack(range)
    free[name] = { start = min * (max / min) ^ math.random(), min = min, max = max }
  end
  return free
end
local fits, starts = math.tointeger((...)), math.tointeger((select(2, ...)))
local began, least = os.clock(), math.huge
for _ = 1, fits do
  local options = { data = data, free = random_start(), starts = starts, jobs = starts and 1 }
  least = math.min(least, polydde.fit(model, options).rss)
end
print(os.clock() - began, least)
]]

local epidemic = polydde.model {
  states = { "S", "I" },
  params = { beta = 4, recovery = 0.5 },
  history = { S = 999, I = 0 },
  initial = { I = 1 },
  delays = function(p)
    local function infections(_, y)
      return p.beta * y.S * y.I / 1000
    end
    return { onsets = { of = infections, kernel = polydde.kernel.gamma { shape = 2, mean = 1 } } }
  end,
  rhs = function(_, y, z, p)
    return -p.beta * y.S * y.I / 1000, z.onsets - p.recovery * y.I
  end,
  tspan = { 0, 14 },
}

---@return string command
local function build_release()
  measure.output(([[
    test -x PLACE/build/polydde || {
      mkdir -p PLACE && git archive %s | tar -x -C PLACE &&
      cmake -S PLACE -B PLACE/build -DCMAKE_BUILD_TYPE=Release &&
      cmake --build PLACE/build --parallel 2 --target polydde_command
    }]]):format(RELEASE):gsub("PLACE", PLACE))
  return PLACE .. "/build/polydde"
end

---@param command string
---@param arguments string
---@return number seconds
---@return number rss
local function time_blowflies(command, arguments)
  local script = PLACE .. "/blowflies.lua"
  shell.write(script, BLOWFLIES)
  local seconds, rss =
    measure.output(("%s run %s -- %s"):format(command, script, arguments)):match "(%S+)%s+(%S+)"
  return tonumber(seconds), tonumber(rss)
end

---@return number sampling Seconds, with the warm-up and the diagnostics.
---@return number solving
---@return number ess
local function time_posterior()
  local data = epidemic:solve():sample(15)
  math.randomseed(1)
  for i, mean in ipairs(data.I) do
    data.I[i] = math.max(math.floor(mean + math.sqrt(12 * mean) * (math.random() - 0.5) + 0.5), 0)
  end
  local options =
    { data = { t = data.t, I = data.I }, noise = "poisson", free = { "beta", "recovery" } }
  local fit, posterior = polydde.fit(epidemic, options), nil
  local sampling = measure.seconds(function()
    posterior = fit:posterior { draws = DRAWS, jobs = 1 }
  end)
  assert(posterior.mixed, "the chains have not mixed")
  local solving = measure.seconds(function()
    for i, beta in ipairs(posterior.draws.beta) do
      epidemic:solve { params = { beta = beta, recovery = posterior.draws.recovery[i] } }
    end
  end)
  return sampling, solving, math.min(posterior.ess.beta, posterior.ess.recovery)
end

---@return string
return function()
  local old, old_rss = time_blowflies(build_release(), tostring(STARTS))
  local new, new_rss = time_blowflies(shell.quote(shell.command), "1 " .. STARTS)
  assert(new_rss <= old_rss * (1 + 1e-4), "the starts found a worse minimum than the release")
  local sampling, solving, ess = time_posterior()
  local results = report.table("Job", "CPU time, s", "Against", "CPU time, s", "Ratio")
  results:row(
    "40 starts, blowflies",
    report.number(new),
    "40 fits by version 0.1.0",
    report.number(old),
    report.number(new / old)
  )
  results:row(
    ("20,000 draws, epidemic (%.0f effective)"):format(ess),
    report.number(sampling),
    "20,000 bare solves",
    report.number(solving),
    report.number(sampling / solving)
  )
  return results:text()
end
