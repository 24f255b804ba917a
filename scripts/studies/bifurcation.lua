-- The period doublings of the Mackey-Glass equation: its late peaks, against its exponent.
-- Usage: polydde run scripts/studies/bifurcation.lua [-- PICTURE]
local polydde = require "polydde"

local path = ... or "bifurcation.png"

local model = polydde.model {
  states = { "x" },
  params = { n = 9.65 },
  history = { x = 0.5 },
  delays = { past = { of = "x", lag = 2 } },
  rhs = function(_, y, z, p)
    return 2 * z.past / (1 + z.past ^ p.n) - y.x
  end,
  tspan = { 0, 500 },
}

local late_times, exponents = {}, {}
for i = 0, 5000 do
  late_times[i + 1] = 300 + i / 25
end
for i = 0, 300 do
  exponents[i + 1] = 6 + i / 60
end

---@param solution polydde.Solution
---@return { peaks: number[] }
local function late_peaks(solution)
  local x, peaks = solution:sample(late_times).x, {}
  for i = 2, #x - 1 do
    if x[i] > x[i - 1] and x[i] >= x[i + 1] then
      peaks[#peaks + 1] = x[i]
    end
  end
  return { peaks = peaks }
end

local dots = { x = {}, y = {}, style = "dots" }
for _, row in ipairs(polydde.sweep(model, { vary = { n = exponents }, measure = late_peaks })) do
  for _, peak in ipairs(row.peaks or error(row.error)) do
    table.insert(dots.x, row.n)
    table.insert(dots.y, peak)
  end
end

polydde.plot(
  path,
  { title = "Mackey-Glass", xlabel = "n", ylabel = "peaks of x", series = { dots } }
)
print(("Drew %d peaks for %d values of n in %s"):format(#dots.x, #exponents, path))
