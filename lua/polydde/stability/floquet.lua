-- What Floquet multipliers say about a solution under periodic coefficients.
local growth = require "polydde.stability.growth"

local floquet = {}

local ON_CIRCLE = 1e-8 -- In the modulus: the accuracy of multipliers at RTOL.
local RTOL = 1e-8
local TOO_UNCERTAIN = 1e-4 -- A smaller error does not show on a chart.

---@param model polydde.Model
---@param asked polydde.MultipliersOptions Its own options; the solve options are added.
---@param solve_options polydde.SolveOptions
---@return polydde.Multipliers
function floquet.multipliers(model, asked, solve_options)
  asked.rtol = math.min(model.options.rtol, RTOL)
  for name, value in pairs(solve_options) do
    asked[name] = value
  end
  return model:multipliers(asked)
end

---@param multiplier { re: number, im: number }
---@return number
function floquet.modulus(multiplier)
  return math.sqrt(multiplier.re ^ 2 + multiplier.im ^ 2)
end

---The leading mode for a chart, with the period as the unit of time.
---@param multipliers polydde.Multipliers
---@return table
function floquet.mode(multipliers)
  local leading = multipliers[1] or { re = 0, im = 0 }
  return {
    growth = math.log(floquet.modulus(leading)),
    frequency = math.atan(math.abs(leading.im), leading.re),
    margin = ON_CIRCLE,
    kind = leading.im ~= 0 and "torus" or leading.re < 0 and "doubling" or "branch",
  }
end

---@param multipliers polydde.Multipliers
---@return string? # Why they do not tell whether the solution is stable, if they do not.
function floquet.doubt(multipliers)
  local modulus = multipliers[1] and floquet.modulus(multipliers[1]) or 0
  local spread = multipliers.uncertainty * math.max(modulus, 1)
  return spread > TOO_UNCERTAIN
      and math.abs(modulus - 1) <= spread
      and ("the multipliers are uncertain by %.0e, which is too much to tell"):format(spread)
    or nil
end

local MOTIONS = {
  torus = "beating against the coefficients",
  doubling = "with twice the period of the coefficients",
  branch = "in step with the coefficients",
}

---@param multipliers polydde.Multipliers
---@param period number
---@return "stable"|"unstable"|"undecided" kind
---@return string sentence
function floquet.verdict(multipliers, period)
  local mode, doubt = floquet.mode(multipliers), floquet.doubt(multipliers)
  if doubt then
    return "undecided", ("Undecided: %s."):format(doubt)
  elseif not multipliers[1] then
    return "stable", ("Stable: no multiplier has a modulus above %.4g."):format(multipliers.bound)
  elseif
    math.abs(mode.growth) <= math.max(ON_CIRCLE, math.min(multipliers.uncertainty, TOO_UNCERTAIN))
  then
    return "undecided",
      "Undecided: the leading multiplier is on the unit circle. Nonlinear terms decide."
  end
  return growth(mode.growth / period, MOTIONS[mode.kind])
end

return floquet
