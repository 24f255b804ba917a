local models = require "spec.support.models"
local shell = require "spec.support.shell"
local workload = require "spec.embedding.workload"

local LOAD_WORKLOAD = 'local workload = dofile "spec/embedding/workload.lua"\n'

--- What a script prints in a fresh interpreter.
local function output_of(script, environment)
  local outcome = shell.run((environment or "") .. " lua5.4 -e " .. shell.quote(script))
  assert.equal("", outcome.stderr)
  return outcome.stdout
end

local function run_host(name, file, environment)
  local line = (environment or "") .. " LUA_CPATH_5_4=%s %s %s"
  local program = shell.quote(shell.build .. "/spec/" .. name)
  local outcome = shell.run(line:format(shell.quote(shell.build .. "/?.so"), program, file))
  assert.equal("", outcome.stderr)
  assert.equal(0, outcome.status)
  return outcome.stdout
end

describe("the module as a guest", function()
  it("needs no io, os or debug, sets no global and prints nothing", function()
    local script = [[
      for _, name in ipairs { "io", "os", "debug" } do _G[name], package.loaded[name] = nil end
      setmetatable(_G, { __newindex = function(_, name) error("set the global " .. name) end })
    ]]
    assert.equal(workload() .. "\n", output_of(script .. LOAD_WORKLOAD .. "print(workload())"))
  end)

  it("gives the same numbers and messages under a decimal comma", function()
    local locales <close> = shell.directory()
    assert.equal(0, locales:run("localedef -i de_DE -f ISO-8859-1 ./comma").status)
    local script = 'assert(os.setlocale("comma", "numeric")) print(0.5)\n'
      .. LOAD_WORKLOAD
      .. 'print((workload():gsub(",", ".")), select(2, pcall(workload, { at = { 2.5 } })))'
    assert.equal(
      "0,5\n" .. workload() .. "\tat: 2.5 is outside tspan, 0 to 2\n",
      output_of(script, "LOCPATH=" .. locales.path)
    )
  end)

  it("runs in several states on several threads", function()
    local directory <close> = shell.directory {
      ["many.lua"] = LOAD_WORKLOAD
        .. "local first = workload() for _ = 1, 50 do assert(workload() == first) end return first",
    }
    assert.equal(
      (workload() .. "\n"):rep(4),
      run_host("threads_host", directory.path .. "/many.lua")
    )
  end)

  it("fails cleanly at each of Lua's allocations", function()
    local scratch <close> = shell.directory()
    local printed =
      run_host("scarce_host", "spec/embedding/starvation.lua", "SCRATCH=" .. scratch.path)
    assert.matches("^" .. ("%S+\t%d%d%d+\n"):rep(8) .. "$", printed)
    assert.equal("x.csv\nx.json\n", scratch:run("ls -A").stdout)
  end)

  it("gives a solution that outlives the coroutine that made it", function()
    local model = models.feedback { history = math.exp }
    local solution = coroutine.wrap(function()
      return model:solve { compile = false }
    end)()
    collectgarbage()
    assert.equal(math.exp(-0.5), solution(-0.5).x)
    assert.near(math.exp(-1), coroutine.wrap(solution.delays)(solution, 0).past, 1e-13)
  end)

  it("turns a yield inside a callback into an error", function()
    local model = models.feedback { rhs = coroutine.yield }
    models.fails(
      coroutine.wrap(function()
        model:solve()
      end),
      "yield across"
    )
  end)

  it("solves inside a callback, even the same model", function()
    local model
    model = models.feedback {
      rhs = function(_, _, z, p)
        local inner = p.rate == 1 and model:solve({ params = { rate = 2 } })(1).x or 1
        return -p.rate * z.past * inner
      end,
    }
    assert.near(2, model:solve({ tspan = { 0, 1 } })(1).x, 1e-12)
  end)

  it("refuses to read or close a solution from inside its own callback", function()
    local solution, action
    local function history()
      return action and action() or 1
    end
    solution = models.feedback({ history = history }):solve()
    for _, attempt in ipairs { solution.sample, getmetatable(solution).__close } do
      action = function()
        attempt(solution)
      end
      models.fails(function()
        solution(-1)
      end, "from inside its own model's functions")
    end
    assert.near(0, solution(1).x, 1e-12)
  end)
end)

describe("progress", function()
  for _, compile in ipairs { true, false } do
    it("watches and cancels with compile = " .. tostring(compile), function()
      local seen = {}
      local function progress(t, fraction)
        assert.near((t - 1) / 1000, fraction, 1e-15)
        seen[#seen + 1] = t
        return t < 100
      end
      local options =
        { compile = compile, progress = progress, tspan = { 1, 1001 }, max_step = 0.1 }
      local failure = models.fails(function()
        models.feedback():solve(options)
      end, "cancelled")
      assert.equal("cancelled", failure.code)
      assert.equal(seen[#seen], failure.t)
      assert.is_true(failure.t < 150 and #seen > 2)
      assert.near(-1 / 2, failure.solution(3).x, 1e-6)
    end)
  end
end)

describe("memory", function()
  it("is freed by <close>", function()
    local solution = models.feedback():solve()
    do
      local _ <close> = solution
    end
    models.fails(function()
      solution(1)
    end, "the solution is closed")
    assert.is_true(solution.stats.steps > 0)
  end)

  it("is known to the collector", function()
    -- Each solution holds megabytes in the core, and a few kilobytes in Lua.
    local alive, model, most = setmetatable({}, { __mode = "k" }), models.feedback(), 0
    collectgarbage()
    local steps = math.max(20000, collectgarbage "count" * 4)
    for _ = 1, 20 do
      alive[model:solve { max_step = 3 / steps }] = true
      local count = 0
      for _ in pairs(alive) do
        count = count + 1
      end
      most = math.max(most, count)
    end
    assert.is_true(most <= 12, most .. " solutions were alive at once")
  end)
end)
