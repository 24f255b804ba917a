-- What a list of characteristic roots says about an equilibrium.

---@class polydde.Verdict
---@field kind "stable"|"unstable"|"undecided"
---@field period? number Of the leading pair.
---@field sentences string[]

local AXIS_WIDTH = 1e-9 -- Relative to a root's size: the accuracy of the linearisation.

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
  local time = math.log(2) / math.abs(root.re)
  if root.re == 0 and root.im == 0 then
    return "undecided",
      "Undecided: a root is 0 that no conserved quantity accounts for. Nonlinear terms decide."
  elseif math.abs(root.re) <= AXIS_WIDTH * root.im then
    return "undecided",
      ("Undecided: the leading pair is on the imaginary axis, %s. Nonlinear terms decide."):format(
        motion
      )
  elseif root.re > 0 then
    return "unstable",
      ("Unstable: small disturbances double every %.4g time units, %s."):format(time, motion)
  end
  return "stable",
    ("Stable: small disturbances halve every %.4g time units, %s."):format(time, motion)
end

---@param roots polydde.Roots
---@return string
local function without_leading_root(roots)
  if roots.bound == -math.huge then
    return "Stable: a disturbance neither grows nor decays."
  elseif roots.bound > 0 then
    local format = "Stable: no root has a real part above %.1g. A kernel has a heavy tail, so small"
      .. " disturbances die out more slowly than any exponential, and no root describes them."
      .. " A `max` on the kernel gives decaying roots, and their period."
    return format:format(roots.bound)
  end
  return ("Stable: no root has a real part above %.4g."):format(roots.bound)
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
  local verdict = { kind = "stable", sentences = {} }
  if leading then
    verdict.kind, verdict.sentences[1] = judge(leading)
    verdict.period = leading.im > 0 and 2 * math.pi / leading.im or nil
  else
    verdict.sentences[1] = without_leading_root(roots)
  end
  verdict.sentences[2] = roots.conserved > 0 and neutral_roots(roots.conserved) or nil
  return verdict
end
