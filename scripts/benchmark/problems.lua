-- The problems whose true values were computed without polydde.
local reference = require "spec.support.reference"
local shell = require "spec.support.shell"

---@param name string
---@param stem string the path of the model and of its values, without an extension
---@param atol_ratio? number by default that of polydde's default tolerances
---@return benchmark.Problem
local function problem(name, stem, atol_ratio)
  return {
    name = name,
    model = dofile(stem .. ".lua"),
    reference_path = stem .. ".csv",
    expected = reference.columns(shell.read(stem .. ".csv")),
    atol_ratio = atol_ratio or 1e-3,
  }
end

local problems = {
  sir_i = problem("SIR i", "spec/cases/polynomial/sir_damped"),
  sir_ii = problem("SIR ii", "spec/cases/polynomial/sir_periodic"),
  mackey_glass = problem("Mackey-Glass", "spec/cases/polynomial/mackey_glass"),
  oregonator = problem("Oregonator", "scripts/benchmark/models/oregonator", 1e-9),
  targets = { 1e-6, 1e-9 },
}
problems.all = { problems.sir_i, problems.sir_ii, problems.mackey_glass, problems.oregonator }

return problems
