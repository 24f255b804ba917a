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

describe("random programs", function()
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
    local operations, accepted, count = 0, 0, 500 * SCALE
    for _ in pairs(native.operations) do
      operations = operations + 1
    end
    math.randomseed(1)
    for _ = 1, count do
      local operation, a, b, c, known = { native.operations.constant }, { 1 }, { 1 }, { 1 }, { 0 }
      for node = 2, 12 do
        repeat -- Inputs come with guards, which only the compiler writes.
          operation[node] = math.random(math.random(2) == 1 and 5 or operations + 1)
        until operation[node] ~= native.operations.input
        local reach = math.random(40) == 1 and node + 1 or node - 1
        a[node], b[node], c[node] = math.random(reach), math.random(reach), math.random(reach)
        known[node] = compiled.awkward()
      end
      local ok, program = pcall(native.assemble, operation, a, b, c, known, { 11, 12 }, {}, {})
      local bound = native.bind(print, {}, {}, print)
      if not ok then
        assert.matches("malformed program", program)
      elseif bound:load(program) then
        accepted = accepted + 1
        bound:evaluate(compiled.awkward(), known, known)
        bound:evaluate(compiled.awkward(), known, known, known, known)
      end
    end
    assert.is_true(accepted > 0.3 * count and accepted < count)
  end)
end)
