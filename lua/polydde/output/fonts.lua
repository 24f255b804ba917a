-- Finds the characters of a figure that no installed font has. gnuplot draws a box for each.
local process = require "polydde.native.process"
local text = require "polydde.output.text"

local MOST_NAMED = 5
local TEXT_FIELDS = { "title", "xlabel", "ylabel", "label" }

---@param part table A figure, or any of its parts.
---@param texts string[]
local function gather(part, texts)
  for _, field in ipairs(TEXT_FIELDS) do
    texts[#texts + 1] = part[field]
  end
  table.move(part.text or {}, 1, #(part.text or {}), #texts + 1, texts)
  for _, parts in pairs { part.panels, part.series, { part.map } } do
    for _, inner in ipairs(parts) do
      gather(inner, texts)
    end
  end
end

---@return string? ranges In hexadecimal, such as "20-7e a0"; nothing if fontconfig cannot say.
local function covered_ranges()
  local lister <close> = process.spawn("fc-list", "--format", "%{charset} ")
  if not lister then
    return nil
  end
  local pieces = {}
  for piece in lister.receive, lister do
    pieces[#pieces + 1] = piece
  end
  return select(2, lister:finish()) == 0 and table.concat(pieces) or nil
end

---@param grid { title: string?, panels: polydde.Panel[] }
---@return string? warning
return function(grid)
  local texts, codes, seen = {}, {}, {}
  gather(grid, texts)
  for _, code in utf8.codes(text.line(table.concat(texts))) do
    codes[#codes + 1], seen[code] = code > 127 and not seen[code] and code or nil, true
  end
  local ranges = codes[1] and covered_ranges()
  if not ranges then
    return nil
  end
  for first, last in ranges:gmatch "(%x+)%-?(%x*)" do
    first, last = tonumber(first, 16), tonumber(last == "" and first or last, 16)
    for position = #codes, 1, -1 do
      if codes[position] >= first and codes[position] <= last then
        table.remove(codes, position)
      end
    end
  end
  local named = {}
  for position = 1, math.min(#codes, MOST_NAMED) do
    named[position] = ("%s (U+%04X)"):format(utf8.char(codes[position]), codes[position])
  end
  local warning = "no installed font has %s%s, so boxes are drawn; install a font, such as"
    .. " fonts-noto on Debian, or draw an SVG"
  return named[1] and warning:format(table.concat(named, ", "), #codes > #named and ", ..." or "")
end
