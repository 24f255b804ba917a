-- Turns the functions of a model into programs that the core runs without entering Lua.
-- A program is kept for as long as the model, and used again wherever its guards hold.
local native = require "polydde.native.program"
local translate = require "polydde.compiler.translate"

local MAX_VARIANTS = 8 -- Kept for each function.
local MAX_COMPILATIONS = 32 -- For each function in one solve.
local NO_DELAYS = { first = {}, whole = {} }
local WEAK_KEYS = { __mode = "k" }

---@class polydde.Bound A function and its program. bindings/program.h hands it to the core.
---@field refusal fun(self: polydde.Bound): string? Why it went back to Lua during a solve.
---@field evaluate fun(self: polydde.Bound, t: number, ...: number[]): number[]?
---@field vary fun(self: polydde.Bound, positions: table<string, integer>): boolean Chooses dp.
---@field load fun(self: polydde.Bound, program: userdata): boolean

---@class polydde.compiler.Family The closures of one piece of bytecode in one role.
---@field code string
---@field variants polydde.compiler.Variant[] The latest first.
---@field last table<function, polydde.compiler.Variant> What each closure used last.

---@class polydde.Compiler
---@field states polydde.States
---@field families table<string, table> For each role, by bytecode and by closure.
---@field compilations integer How many there have been.
local Compiler = {}
Compiler.__index = Compiler

---@param states polydde.States
---@return polydde.Compiler
function Compiler.new(states)
  return setmetatable({ states = states, families = {}, compilations = 0 }, Compiler)
end

---@param role polydde.compiler.Role
---@param fn function
---@return polydde.compiler.Family? # Nothing for a C function.
function Compiler:family(role, fn)
  local families = self.families[role] or setmetatable({}, WEAK_KEYS)
  self.families[role] = families
  local code = not families[fn] and native.dump(fn)
  if code then
    families[code] = families[code]
      or { code = code, variants = {}, last = setmetatable({}, WEAK_KEYS) }
    families[fn] = families[code]
  end
  return families[fn]
end

---@param family polydde.compiler.Family
---@param last? polydde.compiler.Variant
---@param bound polydde.Bound
---@return polydde.compiler.Variant?
local function load_existing(family, last, bound)
  if last and bound:load(last.program) then
    return last
  end
  for _, variant in ipairs(family.variants) do
    if variant ~= last and bound:load(variant.program) then
      return variant
    end
  end
end

---Gives a bound function a program that holds now.
---@param family polydde.compiler.Family
---@param request polydde.compiler.Request
---@param bound polydde.Bound
---@return string? refusal
---@return polydde.compiler.Variant?
function Compiler:load(family, request, bound)
  local variant = load_existing(family, family.last[request.fn], bound)
  if not variant then
    if request.compilations == MAX_COMPILATIONS then
      return "what it reads keeps changing during the solve"
    end
    request.compilations, self.compilations = request.compilations + 1, self.compilations + 1
    variant = translate(request, family.code)
    if not bound:load(variant.program) then
      return variant.refusal or "what it reads could not be loaded"
    end
    table.insert(family.variants, 1, variant)
    family.variants[MAX_VARIANTS + 1] = nil
  end
  family.last[request.fn] = variant
  return variant.refusal, variant
end

---@param role polydde.compiler.Role
---@param fn function
---@param p table The very table that the function would be called with.
---@param layout? polydde.Delays For the roles that take z.
---@return polydde.Bound?
---@return string|polydde.compiler.Variant # Why not, with file and line; or what was bound.
function Compiler:bind(role, fn, p, layout)
  local family = self:family(role, fn)
  if not family then
    return nil, "it is a C function"
  end
  layout = layout or NO_DELAYS
  local request =
    { role = role, fn = fn, p = p, layout = layout, states = self.states, compilations = 0 }
  local bound = native.bind(fn, p, layout, function(stale)
    return self:load(family, request, stale)
  end)
  local refusal, variant = self:load(family, request, bound)
  if refusal then
    return nil, refusal
  end
  return bound, variant
end

return Compiler
