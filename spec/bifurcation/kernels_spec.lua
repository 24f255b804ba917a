-- With w = x + i y, the equation w' = (m + i - |w|^2) w + 0.3 (kernel over w) has the cycles
-- w = r exp(i omega t), where omega = 1 + 0.3 Im K(i omega) and r^2 = m + 0.3 Re K(i omega).
local polydde = require "polydde"
local support = require "spec.bifurcation.support"

local kernel, close = polydde.kernel, support.close

local function rotating(weights)
  return support.model({ "x", "y" }, { m = 0 }, { x = 0.3, y = 0 }, function(_, s, z, p)
    local growth = p.m - s.x ^ 2 - s.y ^ 2
    return growth * s.x - s.y + 0.3 * z.past.x, growth * s.y + s.x + 0.3 * z.past.y
  end, { delays = { past = { kernel = weights } }, tspan = { 0, 40 } })
end

-- The period and the onset, from the real and imaginary parts of K(i omega).
local function solved(transform)
  local omega = 1
  for _ = 1, 200 do
    omega = 1 + 0.3 * select(2, transform(omega))
  end
  return 2 * math.pi / omega, -0.3 * transform(omega)
end

local function uniform_transform(from, to, omega)
  local size = math.sin(omega * (to - from) / 2) / (omega * (to - from) / 2)
  return size * math.cos(omega * (from + to) / 2), -size * math.sin(omega * (from + to) / 2)
end

local function gamma_transform(shape, shift)
  return function(omega)
    local size, angle = (1 + omega ^ 2) ^ (-shape / 2), shape * math.atan(omega) + shift * omega
    return size * math.cos(angle), -size * math.sin(angle)
  end
end

-- The numbers are from SciPy's quad.
local CASES = {
  { "singular gamma", kernel.gamma { shape = 0.4, scale = 1 }, solved(gamma_transform(0.4, 0)) },
  {
    "shifted exponential",
    kernel.exponential { mean = 1, shift = 0.5 },
    solved(gamma_transform(1, 0.5)),
  },
  {
    "density",
    kernel.density {
      min = 0,
      max = math.huge,
      pdf = function(tau)
        return tau * math.exp(-tau)
      end,
    },
    solved(gamma_transform(2, 0)),
  },
  {
    "histogram",
    kernel.histogram { edges = { 0, 0.5, 1, 3 }, counts = { 1, 0, 3 } },
    solved(function(omega)
      local a, b = uniform_transform(0, 0.5, omega)
      local c, d = uniform_transform(1, 3, omega)
      return (a + 3 * c) / 4, (b + 3 * d) / 4
    end),
  },
  {
    "very narrow",
    kernel.uniform { min = 1, max = 1 + 1e-8 },
    solved(function(omega)
      return uniform_transform(1, 1 + 1e-8, omega)
    end),
  },
  {
    "singular beta",
    kernel.beta { min = 0.5, max = 2.5, p = -0.5, q = -0.3 },
    8.095026569975968,
    -0.13529887231874868,
  },
  { "Weibull", kernel.weibull { shape = 0.7, scale = 1 }, 7.068221343105674, -0.16360691212162562 },
  { "lognormal", kernel.lognormal { mu = 0, sigma = 0.8 }, 7.63354073952617, -0.13761259116726005 },
  { "Pareto", kernel.pareto { shape = 2.5, min = 1 }, 8.234559165229673, -0.11129770326830644 },
}

describe("a diagram is exact under a kernel that is", function()
  for _, case in ipairs(CASES) do
    local name, weights, period, onset = table.unpack(case)
    it(name, function()
      local diagram = polydde.bifurcation(rotating(weights), { vary = { m = { -0.26, 0.04 } } })
      assert.equal("hopf", support.kinds(diagram))
      close(onset, diagram.points[1].params.m, 1e-7)
      local cycle = support.at(diagram, 0, "cycle")[1]
      close(period, cycle.period, 1e-8)
      close(math.sqrt(-onset), cycle.max.x, 1e-7)
      assert.is_true(cycle.stable)
    end)
  end
end)
