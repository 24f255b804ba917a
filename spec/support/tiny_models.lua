-- Small models with known solutions, as source text, and a reader for the CSV that they give.
local models = {}

---@param fields string
---@return string
function models.source(fields)
  return 'local polydde = require "polydde"\nreturn polydde.model {\n' .. fields .. "\n}\n"
end

--- x = size * exp(-rate * t)
models.decay = models.source [[
  name = "Decay", states = { "x" }, params = { rate = 1, size = 1 }, tspan = { 0, 2 },
  history = function(_, p) return p.size end,
  rhs = function(_, y, _, p) return -p.rate * y.x end]]

--- x = 1 / (1 - growth * t), which ends at t = 1 / growth.
models.blow_up = models.source [[
  states = { "x" }, params = { growth = 1 }, history = { x = 1 }, tspan = { 0, 2 },
  rhs = function(_, y, _, p) return p.growth * y.x * y.x end]]

--- u = sin(speed * t), v = cos(speed * t)
models.circle = models.source [[
  states = { "u", "v" }, params = { speed = 1 }, history = { u = 0, v = 1 }, tspan = { 0, 20 },
  rhs = function(_, y, _, p) return p.speed * y.v, -p.speed * y.u end]]

---@param source string
---@return polydde.Model
function models.load(source)
  return assert(load(source, "=model"))()
end

---@param text string CSV in which only the last column may hold a comma.
---@return table[] rows By the header's names; empty cells are left out.
function models.rows(text)
  local names, rows = {}, {}
  for name in text:match("[^\n]*"):gmatch "[^,]+" do
    names[#names + 1] = name
  end
  for line in text:gmatch "\n([^\n]+)" do
    local row, rest = {}, line
    for i, name in ipairs(names) do
      local cell = i == #names and rest or rest:match "[^,]*"
      row[name], rest = tonumber(cell) or cell ~= "" and cell or nil, rest:sub(#cell + 2)
    end
    rows[#rows + 1] = row
  end
  return rows
end

return models
