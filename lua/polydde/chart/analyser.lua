-- The leading mode at each point of a chart: from characteristic roots, or Floquet multipliers.
local call = require "polydde.stability.call"
local native = require "polydde.native.stability"

---@class polydde.ChartAnalyser
---@field analyse fun(x: number, y: number, guess: number[]): number[]?, table? For the bindings.
---@field start number[] A point that could be analysed.
---@field state number[] What is continued from there.
---@field equilibrium? polydde.State The same, by name.
---@field cause? string Why the first point that could not be analysed could not.

-- Where to start if the model's own parameters will not do: the centre, and round it.
local OTHER_STARTS =
  { { 0.5, 0.5 }, { 0.25, 0.25 }, { 0.75, 0.25 }, { 0.25, 0.75 }, { 0.75, 0.75 } }

---@param plane polydde.Plane
---@param own polydde.ChartOptions
---@return fun(x: number, y: number): number[], polydde.State begin
---@return fun(x: number, y: number, guess: number[]): number[]?, table? analyse
local function by_roots(plane, own)
  local model, guess = plane.model, own.guess or own.state
  local by_history
  return function(x, y)
    local study = { guess = guess }
    for name, value in pairs(plane:options_at(x, y)) do
      study[name] = value
    end
    local equilibrium, state = model:equilibrium(study), {}
    for position in ipairs(model.states) do
      state[position] = equilibrium[position]
    end
    -- Where only a line of the chart has a family of equilibria, the history must not pick from it.
    local mode = native.leading(call.plan(model, plane:options_at(x, y)), state, false)
    by_history = (guess == nil or next(guess) == nil) and mode and mode.in_family
    return state, equilibrium
  end, function(x, y, state)
    local plan = call.plan(model, plane:options_at(x, y))
    local mode = call.outcome(plan, native.leading(plan, state, by_history))
    return mode and mode.state, mode
  end
end

---@param plane polydde.Plane
---@param own polydde.ChartOptions
---@return fun(): number[] begin
---@return fun(x: number, y: number, guess: number[]): number[], table analyse
local function by_multipliers(plane, own)
  local floquet = require "polydde.stability.floquet"
  return function()
    return {}
  end, function(x, y, none)
    local asked = { period = own.period, state = own.state or own.guess, count = 2 }
    local multipliers = floquet.multipliers(plane.model, asked, plane:options_at(x, y))
    local doubt = floquet.doubt(multipliers)
    if doubt then
      error(doubt, 0)
    end
    return none, floquet.mode(multipliers)
  end
end

---@param failure any
---@return boolean # Whether it says nothing of the point at which it was raised.
local function ends_the_work(failure)
  return type(failure) == "string" and (failure:find "interrupted!" or failure:find "enough memory")
    or false
end

---@param plane polydde.Plane
---@param own polydde.ChartOptions
---@return polydde.ChartAnalyser
return function(plane, own)
  local begin, analyse = (own.period == nil and by_roots or by_multipliers)(plane, own)
  local self, first_failure = {}, nil
  ---@param start number[]
  local function try(start)
    self.start, self.state, self.equilibrium = start, begin(start[1], start[2])
    analyse(start[1], start[2], self.state)
  end
  function self.analyse(x, y, guess)
    local analysed, state, mode = pcall(analyse, x, y, guess)
    if analysed then
      return state, mode
    elseif ends_the_work(state) then
      error(state, 0)
    end
    self.cause = self.cause or ("at %s, %s"):format(plane:describe(plane:values(x, y)), state)
    return guess
  end
  for _, start in ipairs { plane:home(), table.unpack(OTHER_STARTS) } do
    local started, failure = pcall(try, start)
    if started then
      return self
    elseif ends_the_work(failure) then
      error(failure, 0)
    end
    first_failure = first_failure or failure
  end
  error(first_failure, 0)
end
