-- Random models with exactly known solutions.
-- A model is drawn in its own units, s = (t - start) / unit and u = y / size. It has 1-4 forced
-- states, each a sum of waves, and perhaps a dosed state with an unforced follower behind a delay.
local polydde = require "polydde"
local exp, log, sin, cos, abs, pi, huge =
  math.exp, math.log, math.sin, math.cos, math.abs, math.pi, math.huge
local CHECKS = 25

local function between(a, b)
  return a + (b - a) * math.random()
end
local function decades(a, b)
  return exp(between(log(a), log(b)))
end
local function chance(p)
  return math.random() < p
end
local function pick(list)
  return list[math.random(#list)]
end

-- Signals: lists of waves { a, r, w, phase }, each a exp(r s) cos(w s + phase). ------------------
local function value(signal, s)
  local sum = 0
  for _, v in ipairs(signal) do
    sum = sum + v[1] * exp(v[2] * s) * cos(v[3] * s + v[4])
  end
  return sum
end

local function filtered(signal, gain) -- gain(r, w) is a complex factor for exp((r + i w) s)
  local out = {}
  for i, v in ipairs(signal) do
    local re, im = gain(v[2], v[3])
    out[i] = { v[1] * math.sqrt(re * re + im * im), v[2], v[3], v[4] + math.atan(im, re) }
  end
  return out
end

local function slope(signal)
  return filtered(signal, function(r, w)
    return r, w
  end)
end

local function product(first, second)
  local out = {}
  for _, a in ipairs(first) do
    for _, b in ipairs(second) do
      for sign = -1, 1, 2 do
        out[#out + 1] = { a[1] * b[1] / 2, a[2] + b[2], a[3] + sign * b[3], a[4] + sign * b[4] }
      end
    end
  end
  return out
end

-- Quadrature: tanh-sinh panels. f gets the distances from both ends, so singular ends keep digits.
local function panel(f, a, b)
  local sum = 0
  for j = -52, 52 do
    local e = exp(pi * (exp(j / 10) - exp(-j / 10)) / 2)
    local left, right = e / (1 + e), 1 / (1 + e)
    sum = sum + f((b - a) * left, (b - a) * right) * left * right * (exp(j / 10) + exp(-j / 10))
  end
  return sum * (b - a) * pi / 20
end

-- The integral of f(tau) k.g up to the lag `last`. k.g takes the distances from the support's ends.
local function integral(k, f, last, widest)
  local sum, a, length = 0, 0, k.length
  last = math.min(last - k.min, length)
  while a < last do
    local b = a + math.min(math.max(k.width, a / 3), widest)
    if b > last - k.width / 4 then
      b = last
    end
    for _, knot in ipairs(k.knots or {}) do
      if knot > a then
        b = math.min(b, knot)
      end
    end
    sum = sum
      + panel(function(l, r)
        return k.g(a + l, length - b + r) * f(k.min + a + l)
      end, a, b)
    a = b
  end
  return sum
end

-- Kernels. Each family gives its fields in the time unit T, and a separate description of its
-- density.
local function bounded(T, fields, g, knots)
  local min, length =
    pick { 0, decades(1e-4, 3), between(0, 2) },
    chance(0.15) and decades(1e-4, 0.1) or between(0.1, 4)
  fields.min, fields.max = min * T, (min + length) * T
  for i, knot in ipairs(knots or {}) do
    knots[i] = knot * length
  end
  return fields,
    {
      min = min,
      length = length,
      width = length / 4,
      knots = knots,
      g = function(l, r)
        return g(l / length, r / length)
      end,
    }
end

local function tailed(T, fields, k, mean)
  k.min, k.length = k.min or 0, huge
  if chance(0.35) then
    local shift = decades(1e-3, 3)
    fields.shift, k.min = shift * T, k.min + shift
  end
  if chance(0.35) then
    k.length = mean * decades(0.7, 20)
    fields.max = (k.min + k.length) * T
  end
  return fields, k
end

local families = {}
function families.uniform(T)
  return bounded(T, {}, function()
    return 1
  end)
end
function families.beta(T)
  local function power()
    return pick { math.random(0, 8), between(-0.85, 0), between(0, 6) }
  end
  local p, q = power(), power()
  return bounded(T, { p = p, q = q }, function(l, r)
    return l ^ p * r ^ q
  end)
end
function families.polynomial(T)
  local fields, k = bounded(T, { coefficients = {} }, nil)
  local c = {}
  for i = 1, math.random(6) do
    c[i] = between(0.1, 1)
    fields.coefficients[i] = c[i] / T ^ (i - 1)
  end
  k.g = function(l)
    local sum = 0
    for i = #c, 1, -1 do
      sum = sum * (k.min + l) + c[i]
    end
    return sum
  end
  return fields, k
end
function families.triangular(T)
  local m = between(0.02, 0.98)
  local fields, k = bounded(T, {}, function(l, r)
    return math.min(l / m, r / (1 - m))
  end, { m })
  fields.mode = (k.min + m * k.length) * T
  return fields, k
end
function families.histogram(T)
  local bins, counts, edges, knots = math.random(2, 9), {}, {}, {}
  for i = 1, bins do
    counts[i], knots[i] = math.random(i == 1 and 1 or 0, 9), i / bins
  end
  local _, k = bounded(T, {}, function(l)
    return counts[math.min(bins, math.floor(l * bins) + 1)]
  end, knots)
  for i = 0, bins do
    edges[i + 1] = (k.min + k.length * i / bins) * T
  end
  return { edges = edges, counts = counts }, k
end
function families.density(T)
  local w = between(1, 12)
  local function g(l)
    return 1.1 + cos(w * l) + abs(l - 0.37)
  end
  local fields, k = bounded(T, {}, g, { 0.37 })
  fields.pdf = function(tau)
    return g((tau / T - k.min) / k.length)
  end
  return fields, k
end
function families.exponential(T)
  local mean = decades(1e-3, 3)
  return tailed(T, { mean = mean * T }, {
    width = mean,
    g = function(x)
      return exp(-x / mean)
    end,
  }, mean)
end
function families.gamma(T)
  local shape, mean = pick { math.random(14), between(0.2, 1), decades(1, 80) }, decades(0.02, 3)
  local function g(x)
    return exp((shape - 1) * log(x / mean) - shape * (x / mean - 1))
  end
  return tailed(T, { shape = shape, mean = mean * T }, { width = mean / 3, g = g }, mean)
end
function families.lognormal(T)
  local median, sigma = decades(0.05, 3), decades(0.1, 1.5)
  local function g(x)
    return exp(-log(x / median) ^ 2 / (2 * sigma ^ 2)) / x
  end
  return tailed(T, { mu = log(median * T), sigma = sigma }, { width = median / 50, g = g }, median)
end
function families.weibull(T)
  local shape, scale = decades(0.4, 6), decades(0.05, 3)
  local function g(x)
    return exp((shape - 1) * log(x / scale) - (x / scale) ^ shape)
  end
  return tailed(T, { shape = shape, scale = scale * T }, { width = scale / 5, g = g }, scale)
end
function families.pareto(T)
  local shape, min = decades(0.6, 6), decades(0.03, 2)
  local function g(x)
    return (1 + x / min) ^ (-shape - 1)
  end
  return tailed(T, { shape = shape, min = min * T }, { min = min, width = min / 2, g = g }, min)
end
local FAMILIES = {
  "uniform",
  "beta",
  "polynomial",
  "triangular",
  "histogram",
  "density",
  "exponential",
  "gamma",
  "gamma",
  "lognormal",
  "weibull",
  "pareto",
}

local function draw_kernel(m)
  local name = pick(FAMILIES)
  local fields, k = families[name](m.unit)
  if not m.fading and k.length > 30 then
    return draw_kernel(m)
  end -- the history must fade for a long tail
  k.mass = integral(k, function()
    return 1
  end, 1e30, huge)
  m.tag(
    name,
    fields.shift and "shift",
    k.length == huge and "unbounded",
    not fields.min and fields.max and "cut"
  )
  return polydde.kernel[name](fields), k
end

local function laplace(k, r, w)
  if r == 0 and w == 0 then
    return 1, 0
  end
  local last = r > 0 and k.min + 36 / r or huge
  return integral(k, function(tau)
    return exp(-r * tau) * cos(w * tau)
  end, last, 2) / k.mass,
    -integral(k, function(tau)
      return exp(-r * tau) * sin(w * tau)
    end, last, 2) / k.mass
end

-- A delay of the forced states, and how to read it: { unit of z, exact(s), weight }. --------------
local function draw_delay(m)
  local T, t0, size, i, j = m.unit, m.start, m.size, math.random(m.n), math.random(m.n)
  local kind = pick {
    "kernel",
    "kernel",
    "kernel",
    "kernel",
    "constant",
    "tiny",
    "zero",
    "moving",
    "vanishing",
    "state",
  }
  local delay, signal, unit = { of = i }, m.exact[i], size[i]
  local neutral = kind ~= "kernel" and chance(0.15)
  if neutral then
    delay.derivative, signal, unit = true, slope(signal), unit / T
  elseif chance(0.2) then
    delay.of, signal, unit =
      function(_, y)
        return y[i] * y[j]
      end, product(signal, m.exact[j]), unit * size[j]
  elseif chance(0.15) then
    local swing = { { 1, 0.05, between(0, 2), 1 } }
    delay.of, signal =
      function(t, y)
        return y[i] * value(swing, (t - t0) / T) / 3
      end, product(signal, swing)
    unit = unit / 3
  end
  m.tag(
    kind,
    neutral and "neutral",
    neutral and "neutral-" .. kind,
    type(delay.of) == "function" and "of"
  )
  local lag = ({ tiny = decades(1e-9, 1e-2), zero = 0 })[kind] or decades(0.05, 3)
  local w, driver = between(0.2, 2), m.exact[j]
  local exact
  if kind == "kernel" then
    local k
    delay.kernel, k = draw_kernel(m)
    local smoothed = filtered(signal, function(r, omega)
      return laplace(k, r, omega)
    end)
    exact = function(s)
      return value(smoothed, s)
    end
  elseif kind == "state" then
    lag = math.min(lag, 1)
    delay.lag = function(_, y)
      return T * lag * (1 + 0.3 * sin(y[j] / size[j]))
    end
    exact = function(s)
      return value(signal, s - lag * (1 + 0.3 * sin(value(driver, s))))
    end
  else
    local depth = ({ moving = 0.5, vanishing = 1 })[kind] or 0
    delay.lag = depth == 0 and lag * T
      or function(t)
        return T * lag * (1 + depth * sin(w * (t - t0) / T))
      end
    exact = function(s)
      return value(signal, s - lag * (1 + depth * sin(w * s)))
    end
  end
  if type(delay.lag) == "function" and chance(0.5) then
    delay.max_lag = 2.01 * lag * T
  end
  local peak = 1 -- dividing by it keeps the feedback contractive
  for s = 0, m.span, 0.25 do
    peak = math.max(peak, abs(exact(s)))
  end
  return delay,
    {
      unit = unit,
      exact = exact,
      weight = between(-0.5, 0.5) / peak,
      into = math.random(m.n),
      neutral = neutral,
    }
end

-- d' = -mu d with doses (in the history, as `initial`, or by events), and f' = z[d] - nu f. -------
local function add_dosing(m, model)
  local T, t0, d, f = m.unit, m.start, m.n + 1, m.n + 2
  local mu, nu =
    decades(0.1, pick { 10, 1e3 }), chance(0.2) and decades(2e3, 1e5) or decades(0.005, 0.04)
  local size, drift, ratio = m.size[d], 0, m.size[f] / m.size[d] -- a lag grows as lag + drift * s
  local doses, times, delay, k, lag =
    {}, {}, { of = d }, nil, pick { 0, decades(1e-7, 0.1), between(0.1, 3) }
  if chance(0.65) then
    delay.kernel, k = draw_kernel(m)
  elseif chance(0.5) then
    delay.lag = lag * T
    m.tag "dosed-lag"
  else
    drift, delay.lag = between(0, 0.5), function(t)
      return lag * T + drift * (t - t0)
    end
    m.tag "dosed-moving"
  end
  if chance(0.3) then
    delay.of = function(_, y)
      return y[d]
    end
    m.tag "of"
  elseif not k and chance(0.3) then
    delay.derivative, ratio = true, -ratio * T / mu
    m.tag "dosed-derivative"
  end
  if chance(0.3) then -- a short pulse has to be declared, a long one need not be
    doses[1] = -between(0.05, 2)
    model.jumps = (mu > 3 or chance(0.5)) and { t0 + doses[1] * T } or nil
    m.tag("history-jump", not model.jumps and "undeclared")
  end
  local function dosed(s, most)
    local sum = 0
    for n = 1, most or #doses do
      sum = sum + (s >= doses[n] and exp(-mu * (s - doses[n])) or 0)
    end
    return sum
  end
  local early, how = #doses, pick { "at", "at", "when" }
  if how == "when" or chance(0.5) then
    doses[early + 1], model.initial = 0, { [d] = size * (dosed(0) + 1) }
    m.tag "initial"
  end
  local function dose(_, y)
    y[d] = y[d] + size
  end
  if how == "when" then -- one dose, found as a root
    local s = between(0.1, m.span - 0.1)
    doses[#doses + 1] = s
    model.events = {
      {
        when = function(t)
          return exp((t - t0) / T - s) - 1
        end,
        apply = dose,
      },
    }
  else
    for n = 1, math.random(8) do
      times[n] = between(0, m.span)
      doses[#doses + 1] = times[n]
    end
    table.sort(times)
    for n, s in ipairs(times) do
      times[n] = t0 + s * T
    end
    model.events = { { at = times, apply = dose } }
  end
  local function response(s, tau, at) -- f at s from the dose at `at`, seen through the lag tau
    local arrival, rate = (at + tau) / (1 - drift), mu * (1 - drift)
    local from = math.max(0, arrival)
    if s <= from then
      return 0
    end
    return exp(-rate * (from - arrival))
      * (exp(-rate * (s - from)) - exp(-nu * (s - from)))
      * (1 + nu)
      / (nu - rate)
  end
  m.truth[d], m.past[d], m.past[f] =
    dosed, function(s)
      return dosed(s, early)
    end, function()
      return 0
    end
  m.truth[f] = function(s)
    local sum = 0
    for _, at in ipairs(doses) do
      if k then
        local cut = setmetatable(
          { knots = { -at - k.min, table.unpack(k.knots or {}) } },
          { __index = k }
        )
        for _, x in ipairs { s - 30 / nu, s - 30 / mu, -30 / mu } do
          table.insert(cut.knots, x - at - k.min)
        end
        sum = sum
          + integral(cut, function(tau)
              return response(s, tau, at)
            end, s - at, 0.5)
            / k.mass
      else
        sum = sum + response(s, lag, at)
      end
    end
    return sum
  end
  m.tag("dosed", "event-" .. how, nu > 1 and "stiff-follower", mu > 30 and "short-pulse")
  model.delays[#model.delays + 1] = delay
  local key = #model.delays
  -- the scale of peaks that the checks may miss
  m.least[d], m.least[f] = 1, nu > 1 and 1 or 1 / (1 + mu)
  return function(out, y, z)
    out[d], out[f] = -mu * y[d] / T, ((1 + nu) * ratio * z[key] - nu * y[f]) / T
  end
end

local function draw_model(tag)
  local T, n, dosing = chance(0.25) and 1 or decades(1e-4, 1e4), math.random(4), chance(0.4)
  local t0 = T * pick { 0, between(-10, 10), decades(10, 1e3) }
  local m = {
    tag = tag,
    n = n,
    unit = T,
    start = t0,
    span = decades(3, 30),
    fading = chance(0.6),
    size = {},
    exact = {},
    truth = {},
    past = {},
    least = {},
  }
  local size, exact, slopes, rates, links, reads = m.size, m.exact, {}, {}, {}, {}
  -- through: the stiff rate multiplies the delays too
  local stiff, through = chance(0.3), chance(0.5)
  for i = 1, dosing and n + 2 or n do
    size[i] = decades(1e-2, 1e8)
  end
  for i = 1, n do
    exact[i] = { { pick { 0, between(-1, 1), 1.5 }, 0, 0, 0 } }
    for j = 2, math.random(2, 3) do
      local r = m.fading and between(0.04, 0.07) or pick { 0, between(-0.1, 0.05) }
      exact[i][j] = { between(0.1, 0.5), r, chance(0.8) and between(0.2, 3) or 0, between(0, 1) }
    end
    slopes[i], links[i] = slope(exact[i]), math.random(n)
    rates[i] = stiff and chance(0.7) and decades(1e2, 1e6) or between(1, 3)
    m.truth[i] = function(s)
      return value(exact[i], s)
    end
    m.past[i] = m.truth[i]
  end
  local model, count =
    { states = #size, delays = {}, tspan = { t0, t0 + m.span * T } }, math.random(3)
  for j = 1, count do
    model.delays[j], reads[j] = draw_delay(m)
  end
  local dosed_rhs = dosing and add_dosing(m, model)
  function model.history(t)
    local y = {}
    for i, past in ipairs(m.past) do
      y[i] = size[i] * past((t - t0) / T)
    end
    return y
  end
  function model.rhs(t, y, z)
    local s, out = (t - t0) / T, {}
    for i = 1, n do
      local u, want, j = y[i] / size[i], value(exact[i], s), links[i]
      out[i] = value(slopes[i], s)
        - rates[i] * (u - want + 0.1 * (u ^ 3 - want ^ 3))
        + 0.3 * (sin(y[j] / size[j]) - sin(value(exact[j], s)))
    end
    for j, read in ipairs(reads) do
      local gain = read.weight / count * (through and not read.neutral and rates[read.into] or 1)
      local got, want = z[j] / read.unit, read.exact(s)
      out[read.into] = out[read.into] + gain * (got - want + 0.3 * (sin(got) - sin(want)))
    end
    for i = 1, n do
      out[i] = out[i] * size[i] / T
    end
    if dosed_rhs then
      dosed_rhs(out, y, z)
    end
    return out
  end
  tag(stiff and "stiff", stiff and through and "stiff-delay", t0 ~= 0 and "start", n .. "-state")
  return model, m
end

-- Solves one seed. Gives error / tolerance (nil for a failure) and a line that describes the run.
local function trial(seed, max_steps, automatic_atol)
  math.randomseed(seed)
  local tags, times = {}, {}
  local function tag(...)
    for _, name in pairs { ... } do
      tags[#tags + 1] = name or nil
    end
  end
  local definition, m = draw_model(tag)
  local rtol, atol, scaled = 10.0 ^ -math.random(3, 11), {}, chance(0.5)
  local integrator = pick {
    "auto",
    "auto",
    "auto",
    "radau5",
    rtol > 1e-9 and "bs23" or "auto",
    "dp5",
    "vern6",
    "dop853",
  }
  if integrator ~= "radau5" and table.concat(tags, " "):find "stiff" then
    integrator = "auto"
  end
  for i, size in ipairs(m.size) do
    atol[i] = scaled and 1e-3 * rtol * size or 1e-9
  end
  for i = 1, CHECKS do
    times[i] = m.start + m.unit * m.span * (i - between(0.01, 0.99)) / CHECKS
  end
  local options = {
    rtol = rtol,
    atol = not automatic_atol and atol or nil,
    integrator = integrator,
    at = chance(0.4) and times or nil,
    compile = chance(0.75) and "auto",
    max_steps = max_steps,
  }
  tag(
    integrator,
    ("rtol=%g"):format(rtol),
    scaled and "scaled-atol",
    options.at and "at",
    not options.compile and "no-compile"
  )
  local solved, solution = pcall(function()
    return polydde.model(definition):solve(options)
  end)
  local line = ("seed %d [%s] "):format(seed, table.concat(tags, " "))
  if not solved then
    return nil, line .. "FAILS " .. tostring(solution)
  end
  local worst, where = 0, 0
  for i, truth in ipairs(m.truth) do
    local miss, scale = 0, m.least[i] or 0
    for _, t in ipairs(times) do
      local want = truth((t - m.start) / m.unit)
      miss, scale =
        math.max(abs(solution(t)[i] / m.size[i] - want), miss), math.max(scale, abs(want))
    end
    local ratio = miss / ((automatic_atol and 0 or atol[i]) / m.size[i] + rtol * scale)
    if ratio > worst or ratio ~= ratio then
      worst, where = ratio, i
    end
  end
  return worst,
    line .. ("error/tol %.3g in y%d, %d steps, %.2f s %s"):format(
      worst,
      where,
      solution.stats.steps,
      solution.stats.seconds,
      table.concat(solution.warnings, " ")
    )
end

return trial
