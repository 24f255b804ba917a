-- Loads a case with a stand-in for the module polydde. It knows only what the cases use.
local numerics = require "numerics"

---A kernel as a function of u, the lag less its least value.
---@class reference.Kernel
---@field min number The least lag
---@field density fun(u: number): number Not normalised
---@field edges number[] Ascending; Gauss's rule is accurate between neighbours
---@field atom? { u: number, mass: number } Stands for a singular end, from 0 to edges[1]
---@field mass number

local stand_in = {}
local NODES, WEIGHTS = numerics.gauss(8)
stand_in.NODES, stand_in.WEIGHTS = NODES, WEIGHTS

local HALVINGS = 26 -- Of the panel at a singular end. One point is then enough for what is left.

---@param min number
---@param edges number[]
---@param density fun(u: number): number
---@param power? number The density is like u^power near 0
---@return reference.Kernel
local function make(min, edges, density, power)
  local kernel = { min = min, edges = edges, density = density, mass = 0 }
  if power and power % 1 ~= 0 then
    table.remove(edges, 1)
    for _ = 1, HALVINGS do
      table.insert(edges, 1, edges[1] / 2)
    end
    local width, u = edges[1], edges[1] * (power + 1) / (power + 2)
    kernel.atom = { u = u, mass = density(u) * (width / u) ^ power * width / (power + 1) }
    kernel.mass = kernel.atom.mass
  end
  for i = 2, #edges do
    local width = edges[i] - edges[i - 1]
    for j, node in ipairs(NODES) do
      kernel.mass = kernel.mass + width * WEIGHTS[j] * density(edges[i - 1] + width * node)
    end
  end
  return kernel
end

---@param width number
---@param panels integer
---@return number[]
local function even(width, panels)
  local edges = {}
  for i = 0, panels do
    edges[i + 1] = width * i / panels
  end
  return edges
end

---@type table<string, fun(fields: table): reference.Kernel>
local families = {}

function families.beta(k)
  local p, q, width = k.p or k.alpha - 1, k.q or k.beta - 1, k.max - k.min
  assert(q >= 0, "the stand-in has no beta kernel that is infinite at max")
  local edges = even(width, 8)
  for _ = 1, q % 1 ~= 0 and HALVINGS or 0 do
    table.insert(edges, #edges, (edges[#edges - 1] + width) / 2)
  end
  return make(k.min, edges, function(u)
    return u ^ p * (width - u) ^ q
  end, p)
end

function families.polynomial(k)
  return make(k.min, even(k.max - k.min, 4), function(u)
    local sum = 0
    for i = #k.coefficients, 1, -1 do
      sum = sum * (k.min + u) + k.coefficients[i]
    end
    return sum
  end)
end

function families.uniform(k)
  return families.polynomial { min = k.min, max = k.max, coefficients = { 1 } }
end

function families.histogram(k)
  local edges = {}
  for i, edge in ipairs(k.edges) do
    edges[i] = edge - k.edges[1]
  end
  return make(k.edges[1], edges, function(u)
    local i = 1
    while i < #k.counts and u > edges[i + 1] do
      i = i + 1
    end
    return k.counts[i] / (edges[i + 1] - edges[i])
  end)
end

-- The three tails below are cut where about 1e-16 of the mass is left.

function families.gamma(k)
  local scale, power = k.scale or k.mean / k.shape, k.shape - 1
  local reach = math.ceil(37 + 3 * k.shape)
  return make(k.shift or 0, even(reach * scale, reach), function(u)
    return u ^ power * math.exp(-u / scale)
  end, power)
end

function families.lognormal(k)
  local edges = {}
  for i = -17, 17 do
    edges[i + 18] = math.exp(k.mu + k.sigma * i / 2)
  end
  return make(0, edges, function(u)
    return math.exp(-((math.log(u) - k.mu) / k.sigma) ^ 2 / 2) / u
  end)
end

function families.pareto(k)
  local edges = {}
  for i = 0, math.ceil(53 / k.shape) do
    edges[i + 1] = k.min * (2 ^ i - 1)
  end
  return make(k.min, edges, function(u)
    return (k.min + u) ^ (-k.shape - 1)
  end)
end

---@param path string
---@return table definition The table that the case gives to polydde.model
function stand_in.load(path)
  local polydde = { kernel = families }
  function polydde.model(definition)
    return definition
  end
  local environment = setmetatable({}, { __index = _G })
  function environment.require()
    return polydde
  end
  return assert(loadfile(path, "t", environment))()
end

return stand_in
