-- Radau collocation, with steps chosen by the defect. It is told of no jump but the events:
-- steps shrink at a jump until crossing it costs less than the tolerance.
local Past = require "past"
local numerics = require "numerics"

local STAGES = 6
local NODES = numerics.radau(STAGES)
local CHECKS = { 0, (NODES[3] + NODES[4]) / 2 } -- Where in a step the defect is measured.
local LEAST_STEP = 1e-14 -- Relative to t. A step this short is taken whatever its defect.
local NUDGE = 1e-10 -- For differences. It is small because a lag may end very near a kink.
local MOST_ATTEMPTS, MOST_ITERATIONS = 200000, 12

---Gives the polynomial in x = 2 node - 1 that has these values at the nodes.
local interpolate
do
  local powers = {}
  for i, node in ipairs(NODES) do
    powers[i] = {}
    for k = 1, STAGES do
      powers[i][k] = (2 * node - 1) ^ (k - 1)
    end
  end
  interpolate = numerics.factor(powers)
end

---@class reference.Run
---@field past reference.Past
---@field mass number[] Of each state: 1, or 0 if it is algebraic
---@field tolerance number
---@field floors number[] A state's error is relative to its size, or to this if it is greater

---The unknowns of a step are the slopes at its nodes, listed state by state.
---@param k integer An unknown
---@return integer
local function state_of(k)
  return (k - 1) // STAGES + 1
end

---Puts the slopes into the last piece.
---@param past reference.Past
---@param slopes number[]
---@return number[] rates rhs at the nodes, in the order of the slopes
local function rates_of(past, slopes)
  local piece, rates = past.pieces[#past.pieces], {}
  piece.advanced = false
  for i = 1, #past.names do
    piece.slopes[i] = interpolate(table.move(slopes, (i - 1) * STAGES + 1, i * STAGES, 1, {}))
  end
  for j, node in ipairs(NODES) do
    for i, rate in ipairs { past.model.rhs(past:arguments(node)) } do
      rates[(i - 1) * STAGES + j] = rate
    end
  end
  return rates
end

---Newton's matrix for mass * slopes = rates, by differences, with each unknown in its own unit.
---@param run reference.Run
---@param piece reference.Piece
---@param slopes number[]
---@param rates number[]
---@return fun(b: number[]): number[] solve, number[] units
local function linearise(run, piece, slopes, rates)
  local units, matrix = {}, {}
  for k = 1, #slopes do
    local size = math.max(run.floors[state_of(k)], math.abs(piece.y[state_of(k)]))
    units[k], matrix[k] = math.max(size / piece.h, math.abs(rates[k])), {}
  end
  for k, slope in ipairs(slopes) do
    slopes[k] = slope + NUDGE * units[k]
    local nudged = rates_of(run.past, slopes)
    slopes[k] = slope
    for row = 1, #slopes do
      matrix[row][k] = (rates[row] - nudged[row]) / (NUDGE * units[row])
    end
    matrix[k][k] = matrix[k][k] + run.mass[state_of(k)]
  end
  return numerics.factor(matrix), units
end

---Solves for the last piece.
---@param run reference.Run
---@param piece reference.Piece
---@param guess number[] Of each state's slope
---@return number error In tolerances; infinite if Newton's method fails or a lag is negative
local function attempt(run, piece, guess)
  local past, slopes, allowed = run.past, {}, {}
  for k = 1, STAGES * #past.names do
    slopes[k] = guess[state_of(k)] or 0
  end
  local rates = rates_of(past, slopes)
  local solve, units = linearise(run, piece, slopes, rates)
  local converged
  for _ = 1, MOST_ITERATIONS do
    local residuals = {}
    for k, slope in ipairs(slopes) do
      residuals[k] = (rates[k] - run.mass[state_of(k)] * slope) / units[k]
    end
    local changes = solve(residuals)
    for k, change in ipairs(changes) do
      slopes[k] = slopes[k] + change * units[k]
    end
    rates, converged = rates_of(past, slopes), true
    for i, last in ipairs((past:latest(1))) do
      allowed[i] = run.tolerance * math.max(run.floors[i], math.abs(piece.y[i]), math.abs(last))
      for k = (i - 1) * STAGES + 1, i * STAGES do
        converged = converged and math.abs(changes[k]) * units[k] * piece.h <= allowed[i] / 10
      end
    end
    if converged then
      break
    end
  end
  if not converged or piece.advanced then
    return math.huge
  end
  local worst = 0
  for _, check in ipairs(CHECKS) do
    local slope, defects = past:latest(check, true), {}
    local rate = { past.model.rhs(past:arguments(check)) }
    for k, unit in ipairs(units) do
      local i = state_of(k)
      defects[k] = (rate[i] - run.mass[i] * slope[i]) / unit
    end
    -- Newton's matrix turns a defect into its effect, which is far smaller on a stiff state.
    for k, change in ipairs(solve(defects)) do
      local excess = math.abs(change) * units[k] * piece.h / allowed[state_of(k)]
      worst = math.max(worst, excess == excess and excess or math.huge)
    end
  end
  return worst
end

---@param model table
---@param times number[]
---@return { t: number, apply: function?, row: integer? }[] stops In order, an event before a row
local function stops_of(model, times)
  local stops = {}
  for row, t in ipairs(times) do
    stops[row] = { t = t, row = row }
  end
  for _, event in ipairs(model.events or {}) do
    local at = type(event.at) == "function" and event.at(model.params) or event.at
    for _, t in ipairs(type(at) == "table" and at or { assert(at, "an event has no time") }) do
      stops[#stops + 1] = { t = t, apply = event.apply }
    end
  end
  table.sort(stops, function(a, b)
    return a.t < b.t or a.t == b.t and (a.row or 0) < (b.row or 0)
  end)
  return stops
end

---@param model table As given to polydde.model
---@param times number[]
---@param tolerance number
---@param floor number|number[] One for all states, or one for each
---@return table<string, number>[] rows The states and outputs at each time
return function(model, times, tolerance, floor)
  assert(not model.order and not model.mass, "collocation takes no order and no mass matrix")
  local past, t, h, rows, attempts = Past.new(model), model.tspan[1], 1e-3, {}, 0
  local run = { past = past, mass = {}, tolerance = tolerance, floors = {} }
  local pieces, y, guess = past.pieces, past:state(0, t), {}
  for i, name in ipairs(past.names) do
    y[name], run.mass[i] = (model.initial or {})[name] or y[name], 1
    run.floors[i] = type(floor) == "table" and floor[i] or floor
    for _, algebraic in ipairs(model.algebraic or {}) do
      run.mass[i] = algebraic == name and 0 or run.mass[i]
    end
  end
  for _, stop in ipairs(stops_of(model, times)) do
    while t < stop.t do
      attempts = attempts + 1
      assert(attempts <= MOST_ATTEMPTS, "collocation makes no headway at t = " .. t)
      local least = LEAST_STEP * math.max(1, math.abs(t))
      local finish = math.min(stop.t, t + math.max(h, least))
      local piece = { t = t, h = finish - t, y = {}, slopes = {}, sources = {} }
      for i, name in ipairs(past.names) do
        piece.y[i] = y[name]
      end
      pieces[#pieces + 1], past.settled = piece, {}
      local excess = attempt(run, piece, guess)
      if excess <= 1 or h <= least then
        assert(not piece.advanced, "a lag is negative at t = " .. t)
        t, y = finish, past:latest(1)
        guess = excess <= 1 and past:latest(1, true) or {}
        h = math.max(2 * least, piece.h * math.min(4, 0.8 * excess ^ (-1 / (STAGES + 1))))
      else
        pieces[#pieces], h = nil, piece.h * (excess < 100 and 0.5 or 0.25)
      end
    end
    if stop.apply then
      stop.apply(t, y, model.params)
    else
      local row = {}
      for _, name in ipairs(past.names) do
        row[name] = y[name]
      end
      for name, output in pairs(model.outputs or {}) do
        row[name] = output(t, y, select(3, past:arguments(1)))
      end
      rows[stop.row] = row
    end
  end
  return rows
end
