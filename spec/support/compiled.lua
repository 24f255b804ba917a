-- Compares a compiled right-hand side with the Lua interpreter, point by point.
local Compiler = require "polydde.compiler"
local Delays = require "polydde.model.delays"
local States = require "polydde.model.states"
local limits = require "polydde.compiler.limits"

local compiled = {}
compiled.__index = compiled

local ROUNDING = 1e-13
local NEGATIVE_ZERO = -1 / math.huge

-- Numbers on which careless arithmetic differs from Lua's.
-- stylua: ignore
compiled.AWKWARD = { 0.0, NEGATIVE_ZERO, 1.0, -1.0, 2.0, -3.0, 0.5, -0.5, 10.0, 2.75, -7.25, 0.1,
  1e-310, 1e300, 2.0 ^ 53, -(2.0 ^ 63), math.huge, -math.huge, 0 / 0 }

compiled.DELAYS =
  { { of = 1, lag = 1 }, { of = 1, lag = 2 }, old = { of = 1, lag = 3 }, past = { lag = 1 } }

---A model's worth of context: by default the states a and b, with z[1], z[2], z.old and z.past.
---@param states? integer|string[]
---@param delays? table
---@return table
function compiled.new(states, delays)
  local checked = States.new(states or { "a", "b" })
  local context = { states = checked, delays = Delays.new(delays or compiled.DELAYS, checked) }
  context.compiler = Compiler.new(checked)
  return setmetatable(context, compiled)
end

---@param rhs function
---@param p? table
---@return polydde.Bound?
---@return string|polydde.compiler.Variant
function compiled:bind(rhs, p)
  return self.compiler:bind("rhs", rhs, p or {}, self.delays)
end

---@param number number
---@return string
local function bits(number)
  return number ~= number and "nan" or ("%a"):format(number)
end

---Zeros, infinities and NaN have to be the same; other numbers may differ by rounding.
---@param expected number
---@param got number
---@param tolerance number
---@return boolean
local function agree(expected, got, tolerance)
  local gap = math.abs(expected - got)
  return bits(expected) == bits(got)
    or gap > 0 and gap < math.huge and gap <= tolerance * math.max(math.abs(expected), 1)
end

---@param rhs function
---@param p? table
---@param point table t, y and z.
---@return number[]? # Nothing if Lua raises an error, or leaves a state without a number.
function compiled:interpret(rhs, p, point)
  local y, z = self.states:view(point.y), self.delays:view(point.z)
  local results = table.pack(pcall(rhs, point.t, y, z, p or {}))
  local values = type(results[2]) == "table" and results[2]
    or table.move(results, 2, results.n, 1, {})
  local numbers = {}
  for i, key in ipairs(self.states.keys) do
    local value = values[key] or values[i]
    if not results[1] or type(value) ~= "number" then
      return nil
    end
    numbers[i] = value * 1.0
  end
  return numbers
end

---Raises an error if the program gives anything but Lua's answer.
---@param bound polydde.Bound
---@param rhs function
---@param p? table
---@param point table
---@return "equal"|"error"|"left" # "left": Lua has an answer, which the program leaves to it.
function compiled:compare(bound, rhs, p, point)
  local expected, got = self:interpret(rhs, p, point), bound:evaluate(point.t, point.y, point.z)
  if not got then
    return expected and "left" or "error"
  end
  for i, value in ipairs(got) do
    if not expected or not agree(expected[i], value, ROUNDING) then
      local problem = "value %d at t = %s, y = %s: Lua has %s, the program %s"
      local y = table.concat(point.y, ", ", 1, math.min(#point.y, 4))
      error(
        problem:format(i, point.t, y, expected and bits(expected[i]) or "an error", bits(value)),
        2
      )
    end
  end
  return "equal"
end

---@param number fun(): number
---@return table point
function compiled:point(number)
  local point = { t = number(), y = {}, z = {} }
  for i = 1, self.states.count do
    point.y[i] = number()
  end
  for i = 1, #self.delays.flat do
    point.z[i] = number()
  end
  return point
end

---@return number # A multiple of 1/4 as often as not, so that ties and zeros happen.
function compiled.ordinary()
  return math.random(2) == 1 and math.random(-12, 12) / 4 or 6 * math.random() - 3
end

---@return number
function compiled.awkward()
  return math.random(3) == 1 and compiled.ordinary()
    or compiled.AWKWARD[math.random(#compiled.AWKWARD)]
end

---Compiles a function, and compares it at seeded points. Ordinary ones may not be left to Lua.
---@param rhs function
---@param p? table
---@return table<string, integer> # How often each outcome of `compare` came at the ordinary points.
function compiled:check(rhs, p)
  local bound, outcomes = assert(self:bind(rhs, p)), { equal = 0, error = 0, left = 0 }
  math.randomseed(1)
  for _ = 1, 60 do
    local outcome = self:compare(bound, rhs, p, self:point(compiled.ordinary))
    outcomes[outcome] = outcomes[outcome] + 1
    self:compare(bound, rhs, p, self:point(compiled.awkward))
  end
  assert(outcomes.left == 0, "the program left ordinary points to Lua")
  return outcomes
end

---Changes one of the compiler's limits for each test of the present block.
---@param name string
---@param value integer
---@param before_each function
---@param after_each function
function compiled.limit(name, value, before_each, after_each)
  local usual = limits[name]
  before_each(function()
    limits[name] = value
  end)
  after_each(function()
    limits[name] = usual
  end)
end

---@param body string Of a function of (t, y, z, p).
---@param before? string Statements that come first, on the same line.
---@param ... any For those statements.
---@return function
function compiled.source(body, before, ...)
  local text = ("%s return function(t, y, z, p) %s end"):format(before or "", body)
  return assert(load(text, "@model.lua", "t", setmetatable({}, { __index = _G })))(...)
end

---Raises an error unless the model is compiled and its solution is that of Lua: within
---rounding, or within the tolerance where it has located switches and so taken other steps.
---The integrator is explicit, since the stiff one takes exact Jacobians from a program.
---@param model polydde.Model
---@param options? polydde.SolveOptions
---@return polydde.Solution
function compiled.solve_both(model, options)
  options = options or {}
  options.integrator, options.compile = "dp5", false
  local expected = model:solve(options):sample(7)
  options.compile = true
  local solution = model:solve(options)
  local has_switched = solution.stats.located_switches > 0
  local tolerance = has_switched and 100 * (options.rtol or 1e-6) or 1e-10
  for name, column in pairs(solution:sample(7)) do
    for i, value in ipairs(column) do
      if not agree(expected[name][i], value, tolerance) then
        error(("%s: Lua has %a, the program %a"):format(name, expected[name][i], value), 2)
      end
    end
  end
  return solution
end

return compiled
