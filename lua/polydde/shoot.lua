-- polydde.shoot: the value of a parameter at which a condition on the solution holds.
local Instance = require "polydde.instance"
local check = require "polydde.check"
local native = require "polydde.native.root"
local options = require "polydde.options"
local short = require("polydde.solve.messages").short

---@class polydde.ShootOptions: polydde.SolveOptions
---@field vary string The parameter.
---@field bracket number[] Two values whose residuals differ in sign.
---@field residual fun(solution: polydde.Solution, p: table): number
---@field search? "bisection"|"brent" By default, bisection.
---@field tolerance? number The greatest residual that counts as converged.

---@class polydde.Shot
---@field value number
---@field residual number At that value.
---@field iterations integer The solves of the search, after those at the bracket's ends.
---@field converged boolean
---@field reason? string Why not.
---@field solution polydde.Solution At that value.

local FIELDS = { "vary", "bracket", "residual", "search", "tolerance" }
local SEARCHES = { "bisection", "brent" }
local EPSILON = 2 ^ -52

local describe = check.describe

---@param model polydde.Model
---@param own polydde.ShootOptions
local function check_options(model, own)
  local declared = check.parameter(check.string(own.vary, "vary"), "vary", model.params)
  if type(declared) ~= "number" then
    check.expected("vary", ("the parameter %s to be a number"):format(describe(own.vary)), declared)
  end
  local ends = check.numbers(own.bracket, "bracket")
  if #ends ~= 2 or ends[1] == ends[2] then
    check.fail("bracket: expected two different numbers, got { %s }", check.join(ends))
  end
  own.bracket = { math.min(ends[1], ends[2]) + 0.0, math.max(ends[1], ends[2]) + 0.0 }
  check.func(own.residual, "residual")
  own.search = own.search == nil and "bisection" or check.choice(own.search, "search", SEARCHES)
  if own.tolerance ~= nil then
    check.non_negative(own.tolerance, "tolerance")
  end
end

---Raises an error again, with the value that was being tried.
---@param failure any
---@param name string
---@param value number
local function fail_at(failure, name, value)
  local context = ("shoot: with %s = %s: "):format(name, describe(value))
  if type(failure) == "string" then
    failure = context .. failure
  elseif type(failure) == "table" and type(rawget(failure, "message")) == "string" then
    failure.message, failure.value = context .. failure.message, value
  end
  error(failure, 0)
end

---@param model polydde.Model
---@param own polydde.ShootOptions
---@param solve_options polydde.SolveOptions
---@return fun(value: number): number, polydde.Solution
local function residual_function(model, own, solve_options)
  local params = {}
  for name, value in pairs(solve_options.params or {}) do
    params[name] = value
  end
  solve_options.params, solve_options.at = params, solve_options.at or false
  ---@return number
  ---@return polydde.Solution
  local function measure()
    local solution = model:solve(solve_options)
    return check.finite(own.residual(solution, solution.params), "residual"), solution
  end
  return function(value)
    params[own.vary] = value
    local measured, residual, solution = pcall(measure)
    if not measured then
      fail_at(residual, own.vary, value)
    end
    return residual, solution
  end
end

---A residual that the last digit of the value upsets is small only by the luck of rounding.
---@param shot polydde.Shot
---@param own polydde.ShootOptions
---@param residual_at fun(value: number): number
---@return string? reason
local function reason_to_doubt(shot, own, residual_at)
  local low, high = table.unpack(own.bracket)
  local spacing = math.abs(shot.value) * EPSILON
  local below = residual_at(math.max(shot.value - spacing, low))
  local above = residual_at(math.min(shot.value + spacing, high))
  local steady = math.min(math.abs(below), math.abs(above)) <= own.tolerance
  if steady and math.abs(shot.residual) <= own.tolerance then
    return nil
  end
  return (
    "the residual is %s at %s = %s, and %s and %s one rounding below and above, so it cannot be "
    .. "held within %s: rounding is amplified that much, or the residual jumps there"
  ):format(
    short(shot.residual),
    own.vary,
    describe(shot.value),
    short(below),
    short(above),
    short(own.tolerance)
  )
end

---@param model polydde.Model
---@param given polydde.ShootOptions
---@return polydde.Shot
return function(model, given)
  Instance.check_model(model, "shoot")
  local own, solve_options = options.split(given, "shoot", FIELDS)
  check_options(model, own)
  local residual_at = residual_function(model, own, solve_options)
  local low, high = table.unpack(own.bracket)
  local at_low, at_high = residual_at(low), (residual_at(high))
  if at_low > 0 and at_high > 0 or at_low < 0 and at_high < 0 then
    local format = "bracket: the residual does not change sign: it is %s at %s = %s, and %s at %s"
    check.fail(format, describe(at_low), own.vary, describe(low), describe(at_high), describe(high))
  end
  local scale = math.min(1, math.max(math.abs(at_low), math.abs(at_high)))
  own.tolerance = own.tolerance or math.max(solve_options.rtol or model.options.rtol, 1e-6) * scale

  local a, at_a, b, at_b, calls = native.narrow(residual_at, own.search, low, at_low, high, at_high)
  local shot = { value = math.abs(at_a) <= math.abs(at_b) and a or b, iterations = calls }
  shot.residual, shot.solution = residual_at(shot.value)
  shot.reason = reason_to_doubt(shot, own, residual_at)
  shot.converged = not shot.reason
  return shot
end
