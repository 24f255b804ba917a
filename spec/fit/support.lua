-- Models with closed forms, and textbook numerics to check fits against.
local polydde = require "polydde"

local support = {}

function support.normal()
  return math.sqrt(-2 * math.log(1 - math.random())) * math.cos(2 * math.pi * math.random())
end

function support.poisson(mean)
  local count, time = -1, 0
  repeat
    count, time = count + 1, time - math.log(1 - math.random())
  until time > mean
  return count
end

function support.simpson(f, from, to, cells)
  local sum, h = f(from) + f(to), (to - from) / cells
  for i = 1, cells - 1 do
    sum = sum + (i % 2 == 1 and 4 or 2) * f(from + i * h)
  end
  return sum * h / 3
end

function support.bisect(f, low, high)
  local rises = f(low) < 0
  for _ = 1, 50 do
    local middle = (low + high) / 2
    low, high = table.unpack((f(middle) < 0) == rises and { middle, high } or { low, middle })
  end
  return low
end

--- The place and value of the greatest, by golden section.
function support.maximise(f, low, high)
  for _ = 1, 40 do
    local cut = 0.382 * (high - low)
    low, high =
      table.unpack(f(low + cut) < f(high - cut) and { low + cut, high } or { low, high - cut })
  end
  return low, f(low)
end

function support.warnings(result)
  return table.concat(result.warnings, "\n")
end

--- Unlike assert.error_matches, it keeps a file's name and line in the message.
function support.assert_refused(call, pattern)
  local done, message = pcall(call)
  require("luassert").matches(pattern, done and "no error" or tostring(message))
end

--- Data at t = 1, 2, ...
function support.data(y)
  local t = {}
  for i = 1, #y do
    t[i] = i
  end
  return { t = t, y = y }
end

--- y = level(p), at every time.
function support.constant(params, level)
  return polydde.model {
    states = { "y" },
    params = params or { level = 1 },
    history = function(_, p)
      return level and level(p) or p.level
    end,
    rhs = function()
      return 0
    end,
    tspan = { 0, 50 },
  }
end

--- A drug that is cleared at the rate k from the volume V.
support.drug = polydde.model {
  states = { "amount" },
  params = { dose = 0, k = 0.3, V = 1 },
  history = { amount = 0 },
  initial = function(p)
    return { amount = p.dose }
  end,
  rhs = function(_, y, _, p)
    return { amount = -p.k * y.amount }
  end,
  outputs = {
    conc = function(_, y, _, p)
      return y.amount / p.V
    end,
  },
  tspan = { 0, 24 },
}

return support
