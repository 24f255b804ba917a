-- A second try at Lua source that did not load: other encodings, and characters that were pasted.
local encoding = require "polydde.series.encoding"

local GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi"
  .. " rho sigma sigma tau upsilon phi chi psi omega"

---What each character is, and what to write in its place.
---@type table<string, string[]>
local PASTED = {}
for _, row in ipairs {
  { "−–—‐‑", "a typeset minus sign or dash", "-" },
  { "“”„«»", "a curly quote", '"' },
  { "‘’‚´′", "a curly quote", "'" },
  { "×·⋅∗", "a typeset multiplication sign", "*" },
  { "÷∕⁄", "a typeset division sign", "/" },
  { "²", "a superscript", "^2" },
  { "³", "a superscript", "^3" },
  { "≤", "a typeset comparison", "<=" },
  { "≥", "a typeset comparison", ">=" },
  { "≠", "a typeset comparison", "~=" },
  { "∞", "a typeset infinity", "math.huge" },
  { "µ", "a Greek letter, which a Lua name cannot hold", "mu" },
  { "\u{A0}\u{2002}\u{2003}\u{2009}\u{202F}\u{3000}", "a special space", "a plain space" },
  { "\u{AD}\u{200B}\u{200E}\u{200F}\u{FEFF}", "an invisible mark", "the line again" },
} do
  for character in row[1]:gmatch(utf8.charpattern) do
    PASTED[character] = { row[2], row[3] }
  end
end
local small = utf8.codepoint "α"
for name in GREEK:gmatch "%a+" do
  local what = "a Greek letter, which a Lua name cannot hold"
  PASTED[utf8.char(small)] = { what, name }
  PASTED[utf8.char(small - 32)] = { what, (name:gsub("^.", string.upper)) }
  small = small + 1
end

---The first character outside ASCII that is not in a string or a comment.
---@param line string
---@return string?
local function stray_character(line)
  local code = line:gsub("\\.", ""):gsub("([\"']).-%1", ""):gsub("%-%-.*", "")
  return code:match "[\xC2-\xF4][\x80-\xBF]*"
end

---@param text string UTF-8.
---@param message string Lua's.
---@return string
local function explained(text, message)
  local place, number = message:match "^(.-:(%d+): )"
  local lines, line = text:gsub("\r\n?", "\n"):gmatch "([^\n]*)\n?", nil
  for _ = 1, tonumber(number) or 0 do
    line = lines()
  end
  local suspect = message:find "near '<\\%d+>'$" or message:find "unfinished string"
  local character = suspect and line and stray_character(line)
  local known = PASTED[character]
  if not character or not (known or message:find ">'$") then
    return message
  end
  local what, remedy = table.unpack(known or { "not ASCII", "it in ASCII" })
  local explanation = '%s"%s" (U+%04X) is %s; write %s'
  return explanation:format(place, character, utf8.codepoint(character), what, remedy)
end

---@param bytes string
---@param name string The chunk's.
---@param load_text fun(text: string, name: string): function?, string?
---@return function? chunk
---@return string? message
return function(bytes, name, load_text)
  local text = encoding.to_utf8(bytes)
  if not text then
    return nil, name:sub(2) .. ": its UTF-16 or UTF-32 text is damaged or cut short"
  end
  local chunk, message = load_text(text, name)
  return chunk, message and explained(text, message)
end
