-- Draws the density of each family of kernels.
-- Usage: polydde run scripts/pictures/kernels.lua [-- docs/images/kernels.png]
local polydde = require "polydde"

local LAST_LAG, SAMPLES = 6, 600

---@param tau number
---@return number
local function two_modes(tau)
  return math.exp(-4 * math.abs(tau - 1)) + math.exp(-4 * (tau - 3) ^ 2) / 2
end

-- A family's name, then labels and fields in turn.
-- stylua: ignore
local FAMILIES = {
  { "uniform", "1 to 4", { min = 1, max = 4 } },
  { "beta", "p = 1, q = 3", { min = 1, max = 5, p = 1, q = 3 },
    "p = q = -0.5", { min = 1, max = 5, p = -0.5, q = -0.5 } },
  { "polynomial", "tau squared", { min = 0, max = 4, coefficients = { 0, 0, 1 } } },
  { "triangular", "mode 2", { min = 1, mode = 2, max = 5 } },
  { "histogram", "counts 4, 19, 6", { edges = { 0.5, 1.5, 3, 5 }, counts = { 4, 19, 6 } } },
  { "density", "two modes", { min = 0, max = math.huge, pdf = two_modes } },
  { "exponential", "mean 1.5", { mean = 1.5 } },
  { "gamma", "shape 0.5", { shape = 0.5, mean = 2 }, "shape 8.5", { shape = 8.5, mean = 2 } },
  { "lognormal", "sigma 0.3", { mu = 0.7, sigma = 0.3 }, "sigma 1", { mu = 0.7, sigma = 1 } },
  { "weibull", "shape 0.7", { shape = 0.7, scale = 2 }, "shape 3", { shape = 3, scale = 2 } },
  { "pareto", "shape 0.8", { min = 1, shape = 0.8 } },
  { "gamma", "as it is", { shape = 2, mean = 2 },
    "shift 1, max 4", { shape = 2, mean = 2, shift = 1, max = 4 } },
}

---@param kernel polydde.Kernel
---@param label string
---@return polydde.Curve
local function curve(kernel, label)
  local x, y = {}, {}
  for i = 1, SAMPLES do
    x[i] = LAST_LAG * (i - 0.5) / SAMPLES
    y[i] = kernel:pdf(x[i])
  end
  return { x = x, y = y, label = label }
end

local panels = {}
for i, family in ipairs(FAMILIES) do
  local series = {}
  for j = 2, #family, 2 do
    series[#series + 1] = curve(polydde.kernel[family[1]](family[j + 1]), family[j])
  end
  panels[i] = {
    title = family[1],
    xlabel = "lag",
    xrange = { 0, LAST_LAG },
    yrange = { 0, 1.1 },
    series = series,
  }
end
polydde.plot(... or "kernels.png", { panels = panels, columns = 3 })
