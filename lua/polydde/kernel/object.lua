-- The kernel object: its making, and its methods.
local check = require "polydde.check"
local limits = require "polydde.limits"
local native = require "polydde.native.kernel"

local object = {
  ---@type fun(value: any): boolean
  is = native.is,
  ---@type table<polydde.Kernel, string[]> What was set aside in reading a kernel's file.
  warnings = setmetatable({}, { __mode = "k" }),
}

---A distribution of lags. It never changes.
---@class polydde.Kernel
local Kernel = {}
native.metatable.__index = Kernel

---@param self any
---@param method string
---@return polydde.Kernel
local function check_self(self, method)
  if not native.is(self) then
    check.fail("kernel:%s: expected a kernel; call it with a colon, as k:%s(...)", method, method)
  end
  return self
end

---The density at a lag: 0 outside the support.
---@param tau number
---@return number
function Kernel:pdf(tau)
  return native.pdf(check_self(self, "pdf"), check.number(tau, "kernel:pdf: tau"))
end

---The mean lag, which is `math.huge` for a tail too heavy to have one.
---@return number
function Kernel:mean()
  if native.mass(check_self(self, "mean")) == 0 then
    check.fail("kernel:mean: a density that integrates to 0 has no mean")
  end
  return native.mean(self)
end

---@return number min
---@return number max `math.huge` if there is no bound.
function Kernel:support()
  return native.support(check_self(self, "support"))
end

---The Gauss rule of m nodes, exact for polynomials of degree 2m - 1.
---@param m integer
---@return number[] nodes Ascending lags.
---@return number[] weights
function Kernel:gauss(m)
  check_self(self, "gauss")
  local nodes, weights = native.gauss(self, check.integer(m, "kernel:gauss: m", 1, limits.nodes))
  if not nodes then
    check.fail("kernel:gauss(%d): %s", m, weights)
  end
  return nodes, weights
end

---A polynomial density's coefficients of 1, tau, tau^2, ...
---@return number[]
function Kernel:coefficients()
  local coefficients, reason = native.coefficients(check_self(self, "coefficients"))
  if not coefficients then
    check.fail("kernel:coefficients: %s", reason)
  end
  return coefficients
end

---@param reason string
---@param lag number
---@param density number
---@return string
local function explain(reason, lag, density)
  if lag == math.huge then
    return reason .. " towards infinity; it must fall faster than 1/tau, or have a finite max"
  elseif lag == lag then
    reason = ("%s at tau = %s"):format(reason, check.describe(tonumber(("%.9g"):format(lag))))
  end
  if check.is_finite(density) then
    return reason .. " (normalize = false takes it as it is written)"
  end
  return reason:find "not finite" and reason .. "; it must be, between min and max" or reason
end

---Makes a kernel from checked fields.
---@param where string The constructor's name, for messages.
---@param family string
---@param ... any The rest of the arguments of native.create: min, max, two parameters, shift,
---values or pdf, edges, as_written.
---@return polydde.Kernel
function object.create(where, family, ...)
  local kernel, reason, lag, density = native.create(native.families[family], ...)
  if not kernel then
    check.fail("%s: %s", where, explain(reason, lag, density))
  end
  return kernel
end

return object
