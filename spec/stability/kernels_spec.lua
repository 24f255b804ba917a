local kernel = require("polydde").kernel
local shell = require "spec.support.shell"
local spectra = require "spec.support.spectra"

local assert_roots, linear = spectra.assert_roots, spectra.linear

-- The roots of s + K(s), by Newton's method from a dense grid, with K from SciPy's closed forms or
-- from Gauss-Legendre rules of 300 nodes.
local CASES = {
  triangular = {
    kernel.triangular { min = 1, mode = 2, max = 4 },
    { { 0.084897021526, 0.735195595274 }, { -1.052050786678, 2.570406763092 } },
  },
  histogram = {
    kernel.histogram { edges = { 0, 1, 3 }, counts = { 1, 3 } },
    { { -0.080631179426, 0.868818102957 }, { -1.085962251373, 2.903169350418 } },
  },
  ["singular beta"] = {
    kernel.beta { min = 1, max = 2, p = -0.5, q = 0.5 },
    { { -0.150074727158, 1.146976771650 }, { -2.580362522638, 5.074050915154 } },
  },
  ["signed polynomial"] = {
    kernel.polynomial { min = 0, max = 1, coefficients = { 3, -4 }, normalize = false },
    { { -1.175421218810, 0 }, { -3.600135609839, 3.748991878865 } },
  },
  ["shifted gamma"] = {
    kernel.gamma { shape = 2.5, scale = 0.4, shift = 1 },
    { { 0.033268768308, 0.824492273027 }, { -2.281241681734, 3.505926452680 } },
  },
  ["peaked gamma"] = {
    kernel.gamma { shape = 80.5, mean = 1 },
    { { -0.322255648590, 1.327422229711 }, { -2.361532623097, 7.343054649307 } },
  },
  weibull = {
    kernel.weibull { shape = 2, scale = 1 },
    { { -0.481261245987, 1.219036767696 }, { -3.393295237999, 3.710092119078 } },
  },
  ["cut exponential"] = {
    kernel.exponential { rate = 1, max = 2 },
    { { -0.688751393500, 1.173372022395 }, { -2.460359284284, 4.265566963137 } },
  },
}

describe("the roots of a distributed delay", function()
  for name, case in pairs(CASES) do
    it("match independent values for the " .. name .. " kernel", function()
      assert_roots(case[2], linear(0, -1, { kernel = case[1] }, 2))
    end)
  end

  it("cross the axis at pi i for a uniform kernel, with no auxiliary zero", function()
    local roots = linear(0, -math.pi ^ 2 / 2, { kernel = kernel.uniform { min = 0, max = 1 } })
    assert_roots({ { 0, math.pi } }, { roots[1] })
    assert.equal(6, #roots)
    assert.is_true(roots[2].re < -1)
  end)

  it("are all of an Erlang kernel's, also those beyond its pole", function()
    -- (s + 5) (s + 1) + 8 = 0
    local roots = linear(-5, -8, { kernel = kernel.exponential { rate = 1 } })
    assert_roots({ { -3, 2 } }, roots)
    assert.equal(-math.huge, roots.bound)
    -- (s + 1)^4 = 1 / 16
    roots = linear(-1, 1 / 16, { kernel = kernel.gamma { shape = 3, rate = 1 } })
    assert_roots({ { -0.5, 0 }, { -1, 0.5 }, { -1.5, 0 } }, roots)
  end)

  it("end at the branch point of a gamma kernel, and say so", function()
    local roots = linear(0, -1, { kernel = CASES["shifted gamma"][1] }, 50)
    assert.equal(2, #roots)
    assert.near(-2.5, roots.bound, 1e-3)
  end)

  it("are a gamma kernel's for its density, as far as its tail can be trusted", function()
    local function pdf(tau)
      return tau * math.exp(-tau)
    end
    -- s (s + 1)^2 + 2 = (s^2 + 1) (s + 2)
    local roots = linear(0, -2, { kernel = kernel.density { min = 0, max = math.huge, pdf = pdf } })
    assert_roots({ { 0, 1 } }, roots)
    assert.is_true(roots.bound < -0.5)
  end)

  it("are found right of the axis for a heavy tail", function()
    local lognormal = kernel.lognormal { mu = 0, sigma = 0.5 }
    assert_roots({ { 0.350649278726, 1.868766342484 } }, linear(0, -4, { kernel = lognormal }))
    local pareto = kernel.pareto { min = 1, shape = 1.5 }
    assert_roots({ { 0.427312825650, 1.304864454753 } }, linear(0, -4, { kernel = pareto }))
  end)

  it("keep the zeros of conserved quantities under a heavy tail", function()
    local roots = dofile(shell.root .. "/spec/cases/kernels/lognormal.lua"):roots()
    assert_roots({ { 0, 0 }, { 0, 0 } }, roots, 0)
    assert.equal(2, roots.conserved)
    assert.near(0, roots.bound, 1e-9)
  end)
end)
