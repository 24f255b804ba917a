-- Seeded damage to valid calls: each must give finite numbers or one of polydde's own errors.
local polydde = require "polydde"

local SEED = tonumber(os.getenv "POLYDDE_FUZZ_SEED") or 1
local ROUNDS = tonumber(os.getenv "POLYDDE_FUZZ_ROUNDS") or 1500

local cycle = {}
cycle[1], cycle.u = cycle, cycle

-- stylua: ignore
local ODD = {
  0 / 0, math.huge, -math.huge, 0, -0.0, -1, 0.5, 2, 5e-324, 1e-300, 1e308, -1e308,
  math.maxinteger, math.mininteger, "", "u", "1", "%s\0", true, false,
  {}, { {} }, { 0 / 0 }, { 1, 2 }, { -1e308, 1e308 }, { [0.5] = 1 }, { [true] = 1 }, cycle,
  function() end, function() return 0 / 0 end, function() return {} end,
  function() return -1, 1e308 end,
  coroutine.create(print), io.stdout, polydde.kernel.exponential { mean = 1 },
}

local function odd()
  return ODD[math.random(#ODD + 1)]
end

local function valid_arguments()
  local function one()
    return 1
  end
  local function rhs(t, y)
    return -y[1], t
  end
  return {
    definition = {
      name = "fuzz",
      states = { "u", "v" },
      params = { rate = 1 },
      history = { u = 1, v = 0 },
      initial = { u = 2 },
      delays = {
        fixed = { of = "u", lag = 1, derivative = false },
        moving = { of = one, lag = one, max_lag = 2 },
        spread = { of = 2, kernel = polydde.kernel.uniform { min = 0, max = 1 } },
      },
      rhs = rhs,
      jumps = { 0.5 },
      events = {
        { at = { 1 }, apply = function() end },
        { when = math.cos, direction = -1, stop = true },
      },
      tspan = { 0, 2 },
      options = { method = "auto", nodes = 3, integrator = "auto", compile = "auto" },
    },
    options = {
      params = { rate = 2 },
      tspan = { 0, 1.25 },
      rtol = 1e-3,
      atol = { 1e-6, 1e-6 },
      max_step = 1,
      at = math.random(2) == 1 and { 0, 1 } or nil,
      keep_delays = true,
      progress = one,
    },
    reads = {
      state = 1,
      sample = { 0, 1 },
      delays = 1,
      key = "spread",
      moments = 1,
      from = 0,
      to = 1,
    },
    sweep = { vary = { rate = { 1, 2 } }, shard = { 1, 2 }, jobs = 1, max_steps = 300 },
  }
end

--- Every place in nested tables, in a repeatable order.
local function places(value, found)
  local keys = {}
  for key in pairs(value) do
    keys[#keys + 1] = key
  end
  table.sort(keys)
  for _, key in ipairs(keys) do
    found[#found + 1] = { value, key }
    if type(value[key]) == "table" then
      places(value[key], found)
    end
  end
  return found
end

local function exercise(definition, options, reads, sweep)
  if type(options) == "table" and options.rtol then
    options.max_steps = 300
  end
  local solution <close> = polydde.model(definition):solve(options)
  local numbers = { solution(reads.state)[1], solution:delays(reads.delays)[1] or 0 }
  numbers[3] = solution:sample(reads.sample)[solution.model.states[1]][1] or 0
  numbers[4] = not solution.at and solution:moments(reads.key, reads.moments)[1] or 0
  numbers[5] = not solution.at and solution:extremes(reads.from, reads.to)[1] or 0
  for _, row in ipairs(polydde.sweep(solution.model, sweep)) do
    numbers[#numbers + 1] = row.error and error(row.error, 0) or row.u_max
  end
  return numbers
end

describe("damaged arguments", function()
  it("give finite numbers, or an error that polydde worded", function()
    math.randomseed(SEED)
    local solved = 0
    for round = 1, ROUNDS do
      local arguments = valid_arguments()
      local reads, candidates, damage = arguments.reads, places(arguments, {}), "round " .. round
      for _ = 1, math.random(2) do
        local holder, key = table.unpack(candidates[math.random(#candidates)])
        holder[key] = odd()
        damage = ("%s, %s = %s"):format(damage, key, holder[key])
      end
      local succeeded, result =
        pcall(exercise, arguments.definition, arguments.options, reads, arguments.sweep)
      if succeeded then
        solved = solved + 1
        for _, number in ipairs(result) do
          assert.is_true(math.abs(number) < math.huge, damage)
        end
      else
        local message = tostring(result)
        assert.is_nil(message:match "polydde/.-%.lua:%d+:", damage .. ": " .. message)
      end
    end
    assert.is_true(solved > ROUNDS / 20 and solved < ROUNDS)
  end)
end)
