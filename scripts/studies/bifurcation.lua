-- The period doublings of the Mackey-Glass equation, and the ratios of their spacings, which
-- approach Feigenbaum's constant 4.669.
-- Usage: polydde run scripts/studies/bifurcation.lua [-- PICTURE]
local polydde = require "polydde"

local path = ... or "bifurcation.png"

local model = polydde.model {
  name = "Mackey-Glass",
  states = { "x" },
  params = { tau = 1 },
  history = { x = 0.5 },
  delays = function(p)
    return { past = { of = "x", lag = p.tau } }
  end,
  rhs = function(_, y, z)
    return 2 * z.past / (1 + z.past ^ 10) - y.x
  end,
  tspan = { 0, 200 },
}

local diagram = polydde.bifurcation(model, { vary = { tau = { 0.2, 1.8 } }, doublings = 4 })

local doublings = {}
print "        tau      period   ratio"
for _, point in ipairs(diagram.points) do
  if point.kind == "doubling" then
    local last, before = doublings[#doublings], doublings[#doublings - 1]
    local ratio = before and ("%8.3f"):format((last - before) / (point.value - last)) or ""
    print(("%11.7f %11.5f%s"):format(point.value, point.period, ratio))
    doublings[#doublings + 1] = point.value
  end
end

diagram:plot(path)
print("Drew the diagram in " .. path)
