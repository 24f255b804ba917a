-- Reads cells as numbers, with a decimal point or a decimal comma.

local numbers = {}

local missing_marks = { [""] = true }
for mark in
  ("na n/a n.a. nan -nan null none nil missing #n/a #na <na> \\n - -- . ? – —"):gmatch("%S+")
do
  missing_marks[mark] = true
end

---@param cell string
---@return boolean
function numbers.is_missing(cell)
  return missing_marks[cell:lower()] or false
end

---Removes the marks between groups of three digits, as in 1,234,567 or 1 234 567.
---@param whole string The digits before the decimal mark.
---@return string?
local function ungroup(whole)
  local lead, mark, rest = whole:match("^([1-9]%d?%d?)([,.' ])(.*)$")
  if not lead then
    return not whole:find("%D") and whole or nil
  end
  local left_over = (mark .. rest):gsub("[" .. mark .. "]%d%d%d", "")
  return left_over == "" and (whole:gsub("%D", "")) or nil
end

local shapes = {
  ["."] = "^([+-]?)([%d,' ]*)%.?(%d*)(.*)$",
  [","] = "^([+-]?)([%d.' ]*),?(%d*)(.*)$",
}

---The point of 1.5e-3 is no mark of thousands, even among decimal commas.
---@param cell string
---@return boolean
local function is_scientific(cell)
  return cell:find("^[+-]?%d%.%d+[eE]") ~= nil
end

---@param cell string
---@param decimal "."|","
---@return number?
local function parse_marked(cell, decimal)
  local sign, whole, fraction, rest = cell:match(shapes[is_scientific(cell) and "." or decimal])
  local digits = ungroup(whole)
  local exponent = rest == "" and "0" or rest:match("^[eEdD]([+-]?%d+)$")
  if not (digits and exponent) or digits .. fraction == "" then
    return nil
  end
  -- Written without a decimal mark, the text means the same in every locale.
  local power = math.max(-9999, math.min(9999, tonumber(exponent))) - #fraction
  return tonumber(sign .. digits .. fraction .. "e" .. power)
end

---@param cell string
---@param decimal "."|","
---@return number? # A finite float.
function numbers.parse(cell, decimal)
  if #cell > 100 or cell:sub(-1) == "," then
    return nil
  end
  local is_plain = decimal == "." and not cell:find "[^0-9.e+-]"
  local value = is_plain and tonumber(cell) or parse_marked(cell, decimal)
  return value and value > -math.huge and value < math.huge and value + 0.0 or nil
end

---@param cell string
---@return boolean
function numbers.is_number(cell)
  return (numbers.parse(cell, ".") or numbers.parse(cell, ",")) ~= nil
end

---A time that the user gave, for data whose times are plain numbers.
---@param given string|number
---@return number? t
---@return string? problem
function numbers.time(given)
  local t = type(given) == "number" and given or numbers.parse(given, ".")
  return t, not t and ('"%s" is not a number, as the times of the data are'):format(given) or nil
end

---@class polydde.series.Witness
---@field cell string
---@field line integer

---Notes the first cells that fit only a point, only a comma, or both with different values.
---@param witnesses table<string, polydde.series.Witness> By kind.
---@param cell string
---@param line integer
function numbers.witness(witnesses, cell, line)
  local mark = cell:match("[.,]")
  if not mark or (witnesses[mark] and not cell:find("[.,].*[.,]")) then
    return
  end
  local point, comma = numbers.parse(cell, "."), numbers.parse(cell, ",")
  local kind = (point and point == comma and "scientific")
    or (point and comma and "either " .. mark)
    or (point and ".")
    or (comma and ",")
  if kind and not witnesses[kind] then
    witnesses[kind] = { cell = cell, line = line }
  end
end

---The file's decimal mark. Where no cell shows it, 1.234 is a fraction unless semicolons separate
---the cells, and 1,234 only if they do.
---@param witnesses table<string, polydde.series.Witness>
---@param separator string
---@return "."|","|nil
---@return string? problem
---@return integer? line
function numbers.decimal_mark(witnesses, separator)
  local point, comma = witnesses["."], witnesses[","]
  if point and comma then
    local problem = '"%s" has a decimal comma, but "%s" on line %d has a point; make them alike'
    return nil, problem:format(comma.cell, point.cell, point.line), comma.line
  elseif point or comma or (witnesses.scientific and not witnesses["either ,"]) then
    return comma and "," or "."
  end
  local usual, unusual = table.unpack(separator == ";" and { ",", "." } or { ".", "," })
  local doubtful = witnesses["either " .. unusual]
  if doubtful then
    local problem = '"%s" could be a fraction or thousands; give the option decimal = "%s" for a'
      .. ' fraction, or decimal = "%s" for thousands'
    return nil, problem:format(doubtful.cell, unusual, usual), doubtful.line
  end
  return usual
end

return numbers
