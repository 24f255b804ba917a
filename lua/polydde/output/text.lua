-- Text from a model or a file, made fit to be shown.
local text = {}

---Replaces every byte that is not part of a UTF-8 character by U+FFFD.
---@param bytes string
---@return string
function text.valid(bytes)
  local pieces, start = {}, 1
  while true do
    local length, bad = utf8.len(bytes, start)
    if length then
      return table.concat(pieces) .. bytes:sub(start)
    end
    pieces[#pieces + 1] = bytes:sub(start, bad - 1) .. "\u{FFFD}"
    start = bad + 1
  end
end

---One line of valid UTF-8, with spaces for the control characters that a terminal would obey.
---U+FFFE and U+FFFF, which XML forbids, become U+FFFD.
---@param bytes string
---@return string
function text.line(bytes)
  local line = text.valid(bytes):gsub("[\0-\31\127]+", " "):gsub("\194[\128-\159]", " ")
  return (line:gsub("\239\191[\190\191]", "\u{FFFD}"))
end

return text
