-- The singularly perturbed problems eps u'' + (u', or its delayed integral) = -exp(-t),
-- with u(0) = 0 and u(1) = 1. The unknown slope u'(0) is also the history of u'.
local polydde = require "polydde"

local perturbed = {}

local A, B = 0.2, 0.4

perturbed.eps = { 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6 }

---What multiplies the integral of u' over lags A to B. The paper's equation prints one factor, and
---its table was computed with another.
perturbed.factors = { tabulated = B - A, printed = 1 / (B - A) }

---@param _ number
---@param p table
---@return number u
---@return number slope
local function history(_, p)
  return 0, p.slope
end

local ode = polydde.model {
  states = { "u", "v" },
  params = { eps = 0.1, slope = 0 },
  history = history,
  rhs = function(t, y, _, p)
    return y.v, -(y.v + math.exp(-t)) / p.eps
  end,
  tspan = { 0, 1 },
}

local dde = polydde.model {
  states = { "u", "v" },
  params = { eps = 0.1, slope = 0, factor = 1 },
  history = history,
  delays = { mean = { of = "v", kernel = polydde.kernel.uniform { min = A, max = B } } },
  rhs = function(t, y, z, p)
    local integral = (B - A) * z.mean
    return y.v, -(p.factor * integral + math.exp(-t)) / p.eps
  end,
  tspan = { 0, 1 },
}

---@param model polydde.Model
---@param params table
---@param bracket number[]
---@param search? string
---@return polydde.Shot
local function shoot(model, params, bracket, search)
  return polydde.shoot(model, {
    vary = "slope",
    bracket = bracket,
    residual = function(solution)
      return solution(1).u - 1
    end,
    search = search,
    params = params,
    rtol = 1e-11,
    atol = 1e-13,
  })
end

---@param eps number
---@param search? string
---@return polydde.Shot
function perturbed.shoot_ode(eps, search)
  return shoot(ode, { eps = eps }, { 0, 2 / eps }, search)
end

---@param eps number
---@param factor number
---@param search? string
---@return polydde.Shot
function perturbed.shoot_dde(eps, factor, search)
  return shoot(dde, { eps = eps, factor = factor }, { -200, 200 }, search)
end

return perturbed
