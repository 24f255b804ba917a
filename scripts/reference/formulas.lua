-- The cases that collocation cannot do, or not cheaply. Each formula repeats its case's numbers.
local numerics = require "numerics"
local exp, max, min, pi, talbot = math.exp, math.max, math.min, math.pi, numerics.talbot

---@alias reference.Formula fun(t: number): table<string, number>
---@type table<string, reference.Formula>, table<string, reference.Formula>
local closed, inverted = {}, {}

function closed.singular_neutral(t)
  return { u = math.sin(t) }
end

function closed.stiff_uniform(t)
  return { fast = math.cos(t), slow = math.sin(t) }
end

function closed.sampled(t)
  local samples = math.floor(100 * t)
  return { u = 0.995 ^ samples * (1 - 0.5 * (t - samples / 100)) }
end

-- The switch is on within acos(0.999) of each peak of sin t.
function closed.brief_switch(t)
  local half, above = math.acos(0.999), 0
  for peak = pi / 2, t + half, 2 * pi do
    above = above + min(2 * half, t - peak + half)
  end
  return { x = math.sin(t), above = above }
end

-- The box's value at s is in the window from t = 0 to s + 3.5, with weight 1/3.
function closed.history_box(t)
  local function ramp(x)
    return max(0, x) ^ 2 / 2
  end
  local total = ramp(2.38) - ramp(1.72) - ramp(2.38 - t) + ramp(1.72 - t)
  return { u = 0, total = total / 3 }
end

-- f' = d(0.75 t - 1).
function closed.history_jump_slope(t)
  return { d = exp(-t - 0.33), f = (1 - exp(-max(0, 0.75 * t - 0.67))) / 0.75 }
end

-- The equilibrium: S = theta / sigma, R = theta (mean lag) (I - 0.01), and S + I + R = 1.
function closed.sir_long_run()
  local infected = (0.5 + 4.5 * 0.01) / 5.5
  return { S = 0.5, I = infected, R = 0.5 - infected }
end

-- The transform of x - 1 is the sum of (-0.7 / s^0.8)^(k + 1) G^k / s over k >= 0, where
-- G = (exp(-s) - exp(-2 s)) / s. It is inverted term by term.
function closed.fractional_uniform(t)
  local x = 1
  for k = 0, math.floor(t) do
    local power, binomial, sum = 0.8 * (k + 1) + k, 1, 0
    for j = 0, k do
      sum = sum + binomial * max(0, t - k - j) ^ power
      binomial = -binomial * (k - j) / (j + 1)
    end
    x = x + (-0.7) ^ (k + 1) * sum / numerics.gamma(power + 1)
  end
  return { x = x }
end

function inverted.basset(t)
  local function transform(s)
    return 1 / (s * (s + s ^ 0.5 + 1))
  end
  return { u = talbot(transform, t) }
end

function inverted.fractional_decay(t)
  local function transform(s)
    return s ^ -0.4 / (s ^ 0.6 + 1)
  end
  return { x = talbot(transform, t) }
end

-- For t > 300.5, when the dose has passed the kernel's shift.
function inverted.dose_into_singular_kernel(t)
  local function transform(s)
    return 1e6 / (s + 1) * (1 + s * (1 / 0.3)) ^ -0.3 * (1e4 / (s + 1e4))
  end
  return { d = 1e6 * exp(300 - t), f = talbot(transform, t - 300.5) }
end

return { ["closed form"] = closed, ["Talbot inversion"] = inverted }
