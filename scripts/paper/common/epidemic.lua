-- The two cases of the SIR model, and the settings under which they were published.
local epidemic = {}

local directory = debug.getinfo(1, "S").source:match "^@(.-)[^/]*$"
epidemic.model = dofile(directory .. "../../sir.lua")

---@class paper.Case
---@field name string
---@field params { a: number, b: number }
---@field max_step number In days; published in units of b.

---@type paper.Case[]
epidemic.cases = {
  { name = "i", params = { a = 30, b = 150 }, max_step = 1e-3 * 150 },
  { name = "ii", params = { a = 150, b = 250 }, max_step = 5e-4 * 250 },
}

---Solves a case with the Runge-Kutta pair and the tolerances of the paper.
---@param case paper.Case
---@param options polydde.SolveOptions
---@return polydde.Solution
function epidemic.as_published(case, options)
  options.params, options.integrator = case.params, "bs23"
  options.rtol, options.atol = 1e-6, 1e-8
  return epidemic.model:solve(options)
end

---Solves a case far more accurately than any run that is compared with it.
---@param case paper.Case
---@param tspan? number[]
---@return polydde.Solution
function epidemic.reference(case, tspan)
  return epidemic.model:solve { params = case.params, tspan = tspan, rtol = 1e-12, atol = 1e-14 }
end

---The greatest difference in one state, at 1000 even times.
---@param first polydde.Solution
---@param second polydde.Solution
---@param state string
---@return number
function epidemic.difference(first, second, state)
  local others, greatest = second:sample(1000)[state], 0
  for i, value in ipairs(first:sample(1000)[state]) do
    greatest = math.max(greatest, math.abs(value - others[i]))
  end
  return greatest
end

return epidemic
