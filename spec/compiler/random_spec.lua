-- Seeded random programs against the interpreter. POLYDDE_FUZZ=N runs N times as many.
local bytecode = require "polydde.compiler.bytecode"
local compiled = require "spec.support.compiled"
local native = require "polydde.native.program"
local polydde = require "polydde"
local random_program = require "spec.support.random_program"

local SCALE = tonumber(os.getenv "POLYDDE_FUZZ") or 1

-- The second set meets the first one's program, which must be used or replaced as is right.
local PARAMS = { { x = 0.5, n = 2, w = { 1, 2.5, -3 } }, { x = -2, n = 0, w = { 0.0, 2, 4 } } }

---Every twentieth is some hundred lines long.
---@param seed integer
---@param check fun(rhs: function)
local function with_program(seed, check)
  math.randomseed(seed)
  local text = random_program(seed % 20 == 0 and 25 or 2)
  local rhs = assert(load(text, "@random.lua"))(seed % 2 == 0 and 3 or 0.75, math.exp)
  local ok, problem = pcall(check, rhs)
  assert(ok, ("seed %d: %s\n%s"):format(seed, problem, text))
end

local function compare_random_programs()
  it("give Lua's values at ordinary and awkward points", function()
    local count, outcomes = 200 * SCALE, { equal = 0, error = 0, left = 0 }
    for seed = 1, count do
      with_program(seed, function(rhs)
        local context = compiled.new()
        for _, p in ipairs(PARAMS) do
          local bound = context:bind(rhs, p)
          for _ = 1, bound and 10 or 0 do
            local outcome = context:compare(bound, rhs, p, context:point(compiled.ordinary))
            outcomes[outcome] = outcomes[outcome] + 1
            context:compare(bound, rhs, p, context:point(compiled.awkward))
          end
        end
      end)
    end
    -- About a fifth of the points raise an error in Lua too.
    assert.is_true(outcomes.equal > 0.7 * 20 * count)
    assert.is_true(outcomes.left < 0.02 * 20 * count)
  end)

  it("give the same solution, or the same failure, through model:solve", function()
    -- Without switches to step onto, both take the same steps.
    local assemble = native.Graph.assemble
    function native.Graph.assemble(graph, outputs, constants)
      return assemble(graph, outputs, constants, false)
    end
    finally(function()
      native.Graph.assemble = assemble
    end)
    local count, solved = 60 * SCALE, 0
    for seed = 1, count do
      with_program(-seed, function(rhs)
        local model = polydde.model {
          states = { "a", "b" },
          params = PARAMS[1],
          history = { 0.3, -1.2 },
          delays = compiled.DELAYS,
          rhs = rhs,
          tspan = { 0, 2.5 },
          options = { integrator = "bs23", rtol = 1e-3, max_steps = 100 },
        }
        local function outcome(options)
          local ok, result = pcall(model.solve, model, options)
          solved = solved + (ok and result.stats.compiled and 1 or 0)
          return ok and result:sample(5) or tostring(result):match "[^\n]*"
        end
        assert.same(outcome { compile = false }, outcome {})
      end)
    end
    assert.is_true(solved > 0.3 * count)
  end)
end

describe("random programs", compare_random_programs)

describe("random programs in the unroller", function()
  compiled.limit("cold_steps", 0, before_each, after_each)
  compare_random_programs()
end)

describe("random programs in each of many cells", function()
  it("give Lua's values", function()
    local count, cells, equal, with_loops = 25 * SCALE, 21, 0, 0
    for seed = 1, count do
      with_program(7 * seed + 1, function(cell)
        local function rhs(t, y, z, p)
          local slope = {}
          for i = 1, 2 * cells, 2 do
            local own = { y[i], y[i + 1], a = y[i], b = y[i + 1] }
            local past = { z.past[i], old = z.old, past = { b = z.past[i + 1] } }
            slope[i], slope[i + 1] = cell(t, own, past, p)
          end
          return slope
        end
        local context = compiled.new(2 * cells, { old = { of = 1, lag = 3 }, past = { lag = 1 } })
        local bound, variant = context:bind(rhs, PARAMS[1])
        with_loops = with_loops + (bound and variant.loops > 0 and 1 or 0)
        for _ = 1, bound and 5 or 0 do
          local outcome = context:compare(bound, rhs, PARAMS[1], context:point(compiled.ordinary))
          equal = equal + (outcome == "equal" and 1 or 0)
        end
      end)
    end
    assert.is_true(with_loops > 0.7 * count and equal > 0.4 * 5 * count)
  end)
end)

describe("the reader of bytecode", function()
  local bytes = string.dump(assert(loadfile "spec/support/random_program.lua"))

  it("refuses a dump that is cut short, and survives a damaged one", function()
    assert.is_table(bytecode.read(bytes))
    math.randomseed(1)
    for _ = 1, 50 * SCALE do
      local at = math.random(#bytes)
      assert.is_nil(bytecode.read(bytes:sub(1, at - 1)))
      bytecode.read(bytes:sub(1, at - 1) .. string.char(math.random(0, 255)) .. bytes:sub(at + 1))
    end
  end)

  it("reads a function without debug information", function()
    local stripped = load(string.dump(compiled.source "return t * y.a, p.k", true))
    assert.equal(60, compiled.new():check(stripped, { k = 2 }).equal)
  end)
end)

describe("the assembler", function()
  it("refuses or runs any graph", function()
    local Graph, names, accepted, count = native.Graph, {}, 0, 300 * SCALE
    for name in pairs(Graph.OPERATIONS) do
      names[#names + 1] = name
    end
    table.sort(names)
    math.randomseed(1)
    for _ = 1, count do
      local graph, numbers = Graph.new(4, 1000, error), { compiled.awkward(), compiled.awkward() }
      local nodes = { graph:constant(numbers[1]), Graph.TIME, Graph.FIRST_STATE + 1 }
      local function any()
        return math.random(200) == 1 and math.random(0, 0xFFFFFFFF) | 0x70000000
          or nodes[math.random(#nodes)]
      end
      local ok, program = pcall(function()
        for i = 4, 14 do
          local name = names[math.random(#names)]
          local first = (name == "element" or name == "locate") and graph:table { any(), any() }
          nodes[i] = graph:node(name, any(), first or any(), first and first + 1 or any())
        end
        return graph:assemble({ nodes[13], nodes[14] }, {}, true)
      end)
      local bound = native.bind(print, {}, {}, print)
      if not ok then
        assert.matches("malformed program", program)
      elseif bound:load(program) then
        accepted = accepted + 1
        bound:evaluate(compiled.awkward(), numbers, numbers)
        bound:evaluate(compiled.awkward(), numbers, numbers, numbers, numbers)
      end
    end
    assert.is_true(accepted > 0.3 * count and accepted < count)
  end)
end)
