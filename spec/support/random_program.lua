-- Writes random right-hand sides for two states from math.random: arithmetic on integers and
-- floats, branches, loops, tables, closures, early returns and errors.
local random = math.random

local Writer = {}
Writer.__index = Writer

-- In a template: E a number, C a condition, V a variable, B a block, N a new name and M that name
-- again, K a small key. A block sees M as a variable where the template has W in place of B.
-- stylua: ignore
local LEAVES = { "t", "y.a", "y[2]", "z[1]", "z.old", "z.past.b", "p.x", "p.n", "p.w[$K]", "up",
  "$V", "$V", "$V", "0", "1", "2", "(-3)", "0.0", "(-0.0)", "0.5", "2.0", "1000", "3037000500",
  "(#p.w)" }
-- stylua: ignore
local NUMBERS = { "($E + $E)", "($E - $E)", "($E * $E)", "($E / $E)", "($E % $E)", "($E // $E)",
  "($E ^ $E)", "(- $E)", "(1 / $E)", "($E * 0)", "($C and $E or $E)", "math.max($E, $E)",
  "math.min($E, $E, $E)", "math.abs($E)", "math.floor($E)", "math.ceil($E)", "math.fmod($E, $E)",
  "(math.modf($E))", "select(2, math.modf($E))", "math.sin($E)", "exp($E)", "math.sqrt($E)",
  "math.log($E, $E)", "math.atan($E, $E)", "clamp($E, $E)", "sum($E, $E, $E)", "(box[$K] or $E)",
  "(p.w[$E] or 7)", "(box[$E] or -1)", "(maybe($E) or $E)", "(math.tointeger($E) or 0.5)",
  "($C and math.cos or math.abs)($E)", "($C and p.w or { $E, $E, 3 })[$K]", "sum(pair($E))" }
-- stylua: ignore
local CONDITIONS = { "($E < $E)", "($E <= $E)", "($E > $E)", "($E >= 1)", "($E == $E)", "($E ~= 0)",
  "(not $C)", "($C and $C)", "($C or $C)", "flag", "($C == $C)", "(math.type($E) == 'integer')",
  "(mode == 'high')", "(box[$K] == nil)", "(type(maybe($E)) == 'number')" }
-- stylua: ignore
local STATEMENTS = { "$V = $E", "$V = $E", "$V, $V = $E, $E", "box[$K] = $E", "flag = $C",
  "mode = $C and 'high' or 'low'", "if $C then $B end", "if $C then $B else $B end",
  "if $C then $B elseif $C then $B else $B end", "do local $N = $E; $W end",
  "for $N = 1, 3 do $W if $C then break end $B end", "for $N = 1.5, 0, -1 do $W end",
  "for _, $N in ipairs(p.w) do $W end", "for $N = 1, #y do if $C then goto $M end $B ::$M:: end",
  "do local $N = 0; while $M < 2 do $M = $M + 1; if $C then $B else $B end end end",
  "do local $N = 0; repeat $M = $M + 1; $B until $M > 2 or $C end", "if $C then return $E, $E end",
  "do local function $N() $B return $E, 1 end; $V = $M(); if $C then $V, $V = $M() end end",
  "if $C and t > 2 then error('at ' .. t) end", "assert($C or t < 2, 'no')",
  "if $C then box = { $E, [3] = $E } end", "if $C then box[$K] = nil end",
  "do local $N = counter($E); if $C then $M($E) end $V = $M(1) end" }

local PRELUDE = [[
local up, exp = ...
local function clamp(x, high)
  if x < 0 then return 0 elseif x > high then return high end return x
end
local function sum(...) local s = 0; for _, x in ipairs { ... } do s = s + x end return s end
local function maybe(x) if x > 0 then return x end end
local function pair(x) if x > 1 then return x, 1 end return 2, -x end
local function counter(n) return function(step) n = n + step; return n end end
]]

---@param list string[]
---@return string
local function pick(list)
  return list[random(#list)]
end

---@param depth integer
---@return string
function Writer:block(depth)
  local statements = {}
  for i = 1, depth > 0 and random(2) or 1 do
    statements[i] = self:expand(depth > 0 and pick(STATEMENTS) or "$V = $E", depth - 1) .. ";\n"
  end
  return table.concat(statements)
end

---@param template string
---@param depth integer
---@return string
function Writer:expand(template, depth)
  local variables, name = self.variables, nil
  return (
    template:gsub("%$(%u)", function(hole)
      if hole == "E" then
        local is_leaf = depth < -1 or random(2) == 1
        return self:expand(pick(is_leaf and LEAVES or NUMBERS), math.min(depth, 0) - 1)
      elseif hole == "C" then
        return self:expand(depth < -2 and "($E < $E)" or pick(CONDITIONS), math.min(depth, 0) - 1)
      elseif hole == "B" or hole == "W" then
        variables[#variables + 1] = hole == "W" and name or "u"
        local block = self:block(depth)
        variables[#variables] = nil
        return block
      elseif hole == "N" then
        self.names = self.names + 1
        name = "v" .. self.names
      end
      return hole == "V" and pick(variables) or hole == "K" and random(3) or name
    end)
  )
end

---@param blocks? integer How many there are at the top level; 2 by default.
---@return string # A chunk that takes a number and math.exp, and gives the function.
return function(blocks)
  local writer = setmetatable({ variables = { "u", "v", "w" }, names = 0 }, Writer)
  return PRELUDE
    .. "return function(t, y, z, p)\n"
    .. "local u, v, w, box, flag, mode = y.a, 1, y.b, {}, false, 'low'\n"
    .. writer:expand(("$B"):rep(blocks or 2), 2)
    .. writer:expand("return u + v, $E + w\nend", 0)
end
