-- Special functions for exact solutions, from their integrals and series.
local integral = require("spec.distributed.support").integral

local special = {}

--- By Stirling's series, after raising the argument above 20.
function special.log_gamma(x)
  local shift = 0
  while x < 20 do
    shift, x = shift + math.log(x), x + 1
  end
  local r = 1 / (x * x)
  local series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680))) / x
  return (x - 0.5) * math.log(x) - x + math.log(2 * math.pi) / 2 + series - shift
end

--- The Caputo derivative of t^power; for a negative order, the fractional integral.
function special.caputo_of_power(order, power, t)
  local factor = math.exp(special.log_gamma(power + 1) - special.log_gamma(power + 1 - order))
  return factor * t ^ (power - order)
end

--- The mass of the gamma distribution of scale 1 up to x (DLMF 8.7.1).
function special.gamma_mass(shape, x)
  if x <= 0 then
    return 0
  end
  local term, sum, k = 1, 1, 0
  while term > 1e-17 * sum do
    k = k + 1
    term = term * x / (shape + k)
    sum = sum + term
  end
  return sum * math.exp(shape * math.log(x) - x - special.log_gamma(shape + 1))
end

--- The Mittag-Leffler function E_order(-t^order), as a mixture of exponentials over an angle.
function special.relaxation(order, t)
  local whole = order * math.pi
  local function mode(angle)
    return math.exp(-t * math.abs(math.sin(angle) / math.sin(whole - angle)) ^ (1 / order))
  end
  return t > 0 and (integral(mode, 0, whole / 2) + integral(mode, whole / 2, whole)) / whole or 1
end

return special
