-- The solution so far, as one polynomial a step, and the delays that read it.
local stand_in = require "stand_in"
local NODES, WEIGHTS = stand_in.NODES, stand_in.WEIGHTS

---@class reference.Piece
---@field t number Its start
---@field h number Its length
---@field y number[] The state at its start
---@field slopes number[][] Of each state: y' in powers of x, which runs from -1 to 1
---@field advanced? boolean A lag read in it was negative, by more than rounding
---@field sources table<table, number[]> Of each delay: `of` at the Gauss nodes, once known

---@class reference.Past
---@field model table
---@field names string[]
---@field delays table
---@field pieces reference.Piece[] The last is the step being tried
---@field settled table<table, table<number, number>> Integrals over all but the last piece
local Past = {}
Past.__index = Past

---@param model table
---@return reference.Past
function Past.new(model)
  local names, delays = model.states, model.delays or {}
  if type(names) == "number" then
    names = {}
    for i = 1, model.states do
      names[i] = "y" .. i
    end
  end
  delays = type(delays) == "function" and delays(model.params) or delays
  return setmetatable({ model = model, names = names, delays = delays, pieces = {} }, Past)
end

---@param t number
---@return integer index Of the last piece that starts by t; 0 is the history
function Past:find(t)
  local low, high = 0, #self.pieces
  while low < high do
    local middle = (low + high + 1) // 2
    if self.pieces[middle].t <= t then
      low = middle
    else
      high = middle - 1
    end
  end
  return low
end

---@param index integer A piece, or 0
---@param t number
---@param derivative? boolean
---@param fraction? number Of the piece at t, if it is known better than t gives it
---@return table state By position and by name
function Past:state(index, t, derivative, fraction)
  local piece, history, y = self.pieces[index], self.model.history, {}
  if not piece and type(history) == "function" then
    assert(not derivative, "the slope of a history function is not known")
    history = { history(t, self.model.params) }
  end
  local x = piece and 2 * (fraction or (t - piece.t) / piece.h) - 1
  for i, name in ipairs(self.names) do
    local sum = 0
    if not piece then
      sum = derivative and 0 or history[name] or history[i]
    elseif derivative then
      for k = #piece.slopes[i], 1, -1 do
        sum = sum * x + piece.slopes[i][k]
      end
    else
      local slope, at_start = piece.slopes[i], 0
      for k = #slope, 1, -1 do
        local term = slope[k] / k
        sum, at_start = (sum + term) * x, -(at_start + term)
      end
      sum = piece.y[i] + piece.h / 2 * (sum - at_start)
    end
    y[i], y[name] = sum, sum
  end
  return y
end

---@param delay table
---@param index integer
---@param t number
---@return number|table value What the delay reads at t
function Past:source(delay, index, t)
  local y, of = self:state(index, t, delay.derivative), delay.of
  if type(of) == "function" then
    return of(t, y, self.model.params)
  end
  return of and y[of] or y
end

---One piece's share of a kernel's integral at t, by Gauss's rule on each panel that it meets.
---@param delay table
---@param index integer
---@param t number
---@return number
function Past:share(delay, index, t)
  local kernel, piece, after = delay.kernel, self.pieces[index], self.pieces[index + 1]
  local edges, density, atom, latest = kernel.edges, kernel.density, kernel.atom, t - kernel.min
  local near, far = after and latest - after.t or -1, piece and latest - piece.t or math.huge
  local sum = 0
  if atom and near < atom.u and atom.u <= far then
    sum = atom.mass * self:source(delay, index, latest - atom.u)
  end
  for i = 2, #edges do
    if edges[i - 1] >= far then
      break
    elseif edges[i] > near then
      local a, b = math.max(near, edges[i - 1]), math.min(far, edges[i])
      local values = {}
      if piece and after and a == near and b == far then
        values = piece.sources[delay] or values
        piece.sources[delay] = values
      end
      for j = 1, #NODES do
        local u = a + (b - a) * NODES[j]
        values[j] = values[j] or self:source(delay, index, latest - u)
        sum = sum + (b - a) * WEIGHTS[j] * density(u) * values[j]
      end
    end
  end
  return sum
end

---@param delay table
---@param t number
---@return number
function Past:integral(delay, t)
  local kernel, last = delay.kernel, #self.pieces
  local settled = self.settled[delay] or {}
  self.settled[delay] = settled
  if not settled[t] then
    local latest, sum = t - kernel.min, 0
    local first = self:find(latest - kernel.edges[#kernel.edges])
    for index = first, math.min(last - 1, self:find(latest)) do
      sum = sum + self:share(delay, index, t)
    end
    settled[t] = sum
  end
  return (settled[t] + self:share(delay, last, t)) / kernel.mass
end

---@param fraction number Of the last piece
---@param derivative? boolean
---@return table state, number t
function Past:latest(fraction, derivative)
  local piece = self.pieces[#self.pieces]
  local t = piece.t + fraction * piece.h
  return self:state(#self.pieces, t, derivative, fraction), t
end

---@param fraction number Of the last piece
---@return number t, table y, table z, table? p The arguments of rhs
function Past:arguments(fraction)
  local p, y, t = self.model.params, self:latest(fraction)
  local function read(z, key)
    local delay = self.delays[key]
    if delay.kernel then
      z[key] = self:integral(delay, t)
    else
      local earlier = t - (type(delay.lag) == "function" and delay.lag(t, y, p, z) or delay.lag)
      if earlier > t + 1e-12 then
        self.pieces[#self.pieces].advanced = true
      end
      z[key] = self:source(delay, self:find(earlier), earlier)
    end
    return z[key]
  end
  return t, y, setmetatable({}, { __index = read }), p
end

return Past
