-- Where delayed logistic growth starts to oscillate: the wider the lags are spread, the later.
-- Usage: polydde run scripts/studies/onset.lua [-- PICTURE]
local polydde = require "polydde"

local path = ... or "onset.png"

local model = polydde.model {
  states = { "N" },
  params = { rate = 1, sd = 0.1 },
  history = { N = 0.5 },
  delays = function(p)
    return { crowding = { of = "N", kernel = polydde.kernel.gamma { mean = 1, sd = p.sd } } }
  end,
  rhs = function(_, y, z, p)
    return p.rate * y.N * (1 - z.crowding)
  end,
  tspan = { 0, 1 },
}

---@param _ polydde.Solution
---@param p table
---@return number # The growth rate of small disturbances.
local function leading_real_part(_, p)
  return model:roots({ state = { N = 1 }, count = 1, params = p })[1].re
end

---With a gamma kernel of shape k and mean 1, s + rate (1 + s / k)^-k has a root on the axis here.
---@param sd number
---@return number
local function exact_onset(sd)
  local shape = 1 / sd ^ 2
  local angle = math.pi / (2 * shape)
  return shape * math.tan(angle) / math.cos(angle) ^ shape
end

local found = { x = {}, y = {}, label = "by the roots", style = "points" }
local exact = { x = found.x, y = {}, label = "closed form" }
print "  sd  onset rate  closed form"
for i = 1, 14 do
  local sd = i / 20
  local onset = polydde.shoot(model, {
    vary = "rate",
    bracket = { 1, 5 },
    params = { sd = sd },
    residual = leading_real_part,
    search = "brent",
  })
  assert(onset.converged, onset.reason)
  found.x[i], found.y[i], exact.y[i] = sd, onset.value, exact_onset(sd)
  print(("%4.2f  %10.8f  %11.8f"):format(sd, found.y[i], exact.y[i]))
end

polydde.plot(path, {
  title = "Stable below the curve, oscillating above",
  xlabel = "standard deviation of the lag, whose mean is 1",
  ylabel = "growth rate",
  series = { exact, found },
})
