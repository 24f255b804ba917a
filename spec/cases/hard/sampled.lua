-- Sample and hold: piecewise linear, so about a step a sample should do. Values: 0.995^(100 t).
local polydde = require "polydde"
local samples = {}
for i = 1, 1000 do
  samples[i] = i * 0.01
end

return polydde.model {
  states = { "u" },
  history = { u = 1 },
  jumps = samples,
  delays = { held = {
    of = "u",
    lag = function(t)
      return t % 0.01
    end,
  } },
  rhs = function(_, _, z)
    return -0.5 * z.held
  end,
  tspan = { 0, 10 },
}
