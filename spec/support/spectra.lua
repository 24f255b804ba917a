-- Small models for the specs of stability, and a comparison of their roots.
local assert = require "luassert"
local polydde = require "polydde"

local spectra = {}

---A model of one state x, whose rhs takes numbers.
---@param delay? table Without `of`, it is of x.
---@param rhs fun(x: number, past: number, t: number): number
---@param history? number
---@return polydde.Model
function spectra.scalar(delay, rhs, history)
  if delay then
    delay.of = delay.of or "x"
  end
  return polydde.model {
    states = { "x" },
    history = { x = history or 1 },
    delays = { delay },
    rhs = function(t, y, z)
      return rhs(y.x, z[1], t)
    end,
    tspan = { 0, 50 },
  }
end

---A model from its definition, by default of one state x that starts at 1, until t = 50.
---@param definition table
---@return polydde.Model
function spectra.model(definition)
  definition.states = definition.states or { "x" }
  definition.history = definition.history or { 1 }
  definition.tspan = definition.tspan or { 0, 50 }
  return polydde.model(definition)
end

---x' = r x (1 - z), for a delay of x or a function from the parameters to one.
---@param params table With r.
---@param delay table|fun(p: table): table
---@return polydde.Model
function spectra.logistic(params, delay)
  return spectra.model {
    params = params,
    history = { 0.5 },
    delays = function(p)
      local own = type(delay) == "function" and delay(p) or delay
      return { { of = "x", lag = own.lag, kernel = own.kernel } }
    end,
    rhs = function(_, y, z, p)
      return p.r * y.x * (1 - z[1])
    end,
  }
end

---The message of the error that a call must raise.
---@param action function
---@param ... any
---@return string
function spectra.failure(action, ...)
  local succeeded, message = pcall(action, ...)
  assert.is_false(succeeded)
  return tostring(message)
end

---The roots of x' = a x + b z.
---@param a number
---@param b number
---@param delay table
---@param count? integer
---@return polydde.Roots
function spectra.linear(a, b, delay, count)
  local model = spectra.scalar(delay, function(x, past)
    return a * x + b * past
  end)
  return model:roots { state = { x = 0 }, count = count }
end

---@param expected number[][] Pairs of real and imaginary parts.
---@param roots polydde.Roots
---@param tolerance? number
function spectra.assert_roots(expected, roots, tolerance)
  assert.equal(#expected, #roots)
  for i, root in ipairs(expected) do
    assert.near(root[1], roots[i].re, tolerance or 1e-9)
    assert.near(root[2], roots[i].im, tolerance or 1e-9)
  end
end

return spectra
