-- What a list of characteristic roots says about an equilibrium.
local growth = require "polydde.stability.growth"

---@class polydde.Verdict
---@field kind "stable"|"unstable"|"undecided"
---@field period? number Of the leading pair.
---@field sentences string[]

local AXIS_WIDTH = 1e-9 -- Relative to a root's size: the accuracy of the linearisation.
local ON_AXIS = 1e-6 -- The same for chains, relative to the real part at which the search ended.

---@param roots polydde.Roots
---@return { re: number, im: number }?
local function leading_root(roots)
  for _, root in ipairs(roots) do
    if roots.conserved == 0 or root.re ~= 0 or root.im ~= 0 then
      return root
    end
  end
  return nil
end

---@param root { re: number, im: number }
---@return "stable"|"unstable"|"undecided" kind
---@return string sentence
local function judge(root)
  local motion = root.im == 0 and "without oscillating"
    or ("oscillating with period %.6g"):format(2 * math.pi / root.im)
  if root.re == 0 and root.im == 0 then
    return "undecided",
      "Undecided: a root is 0 that no conserved quantity accounts for. Nonlinear terms decide."
  elseif math.abs(root.re) <= AXIS_WIDTH * root.im then
    return "undecided",
      ("Undecided: the leading pair is on the imaginary axis, %s. Nonlinear terms decide."):format(
        motion
      )
  end
  return growth(root.re, motion)
end

---@param roots polydde.Roots
---@return string
local function without_leading_root(roots)
  if roots.bound == -math.huge then
    return "Stable: a disturbance neither grows nor decays."
  elseif roots.bound > 0 then
    local format = "Stable: no root has a real part above %.1g. %s, so small"
      .. " disturbances die out more slowly than any exponential, and no root describes them.%s"
    local cause = roots.fractional and "An order is fractional" or "A kernel has a heavy tail"
    local remedy = " A `max` on the kernel gives decaying roots, and their period."
    return format:format(roots.bound, cause, roots.fractional and "" or remedy)
  end
  return ("Stable: no root has a real part above %.4g."):format(roots.bound)
end

---Chains of roots decide unless a root is known to lie on their right, or in the right half plane.
---@param roots polydde.Roots
---@return "stable"|"unstable"|"undecided" kind
---@return string sentence
local function judge_chains(roots)
  if roots.essential > ON_AXIS * roots.bound and roots.essential_is_exact then
    return "unstable", "Unstable: disturbances of high frequency grow, however short their period."
  end
  local format = "Undecided: no root has a real part above %.4g, but the roots between there and"
    .. " the imaginary axis cannot be counted."
  return "undecided", format:format(roots.bound)
end

---@param roots polydde.Roots
---@return string
local function describe_chains(roots)
  local format = roots.essential_is_exact
      and "Infinitely many roots approach the real part %.6g (the essential spectrum)."
    or "Infinitely many roots may approach real parts up to %.6g (the essential spectrum). Where"
      .. " they lie can change abruptly with the ratios of the lags."
  return format:format(roots.essential) .. " Only those well to its right are listed."
end

---@param count integer
---@return string
local function neutral_roots(count)
  local subject = count == 1 and "One root is 0 because a quantity is conserved. It is"
    or ("%d roots are 0 because quantities are conserved. They are"):format(count)
  return subject .. " neutral: a disturbance may move the state to a neighbouring equilibrium."
end

---@param roots polydde.Roots With one root more than the conserved quantities, if there is one.
---@return polydde.Verdict
return function(roots)
  local leading = leading_root(roots)
  -- The search stops just right of the axis for a heavy tail, and not because of such chains.
  local left_of_axis = roots.essential and roots.bound < -ON_AXIS * roots.essential
  local verdict = { kind = "stable", sentences = {} }
  if leading then
    verdict.kind, verdict.sentences[1] = judge(leading)
    verdict.period = leading.im > 0 and 2 * math.pi / leading.im or nil
  elseif roots.essential and roots.bound >= 0 and not left_of_axis then
    verdict.kind, verdict.sentences[1] = judge_chains(roots)
  else
    verdict.sentences[1] = without_leading_root(roots)
  end
  verdict.sentences[2] = roots.essential and describe_chains(roots)
  verdict.sentences[#verdict.sentences + 1] = roots.conserved > 0 and neutral_roots(roots.conserved)
    or nil
  return verdict
end
