-- Matches the names in a script with a file's headers, however those were typed.

local names = {}

---@param letter string Two bytes of UTF-8.
---@return string? # The small form of a Latin-1, Greek or Cyrillic capital.
local function small_letter(letter)
  local code = utf8.codepoint(letter)
  local capital = (code >= 0xC0 and code <= 0xDE and code ~= 0xD7)
    or (code >= 0x391 and code <= 0x3A9)
    or (code >= 0x410 and code <= 0x42F)
  return capital and utf8.char(code + 32) or nil
end

---A name without its letter case, and with spaces, hyphens and underscores made alike.
---@param name string
---@return string
function names.fold(name)
  local small = name:gsub("[A-Z]+", string.lower):gsub("[\xC3\xCE\xD0][\x80-\xBF]", small_letter)
  return (small:gsub("[ \t\n_-]+", " "):gsub("^[ ']+", ""):gsub(" $", ""))
end

---The same without a closing unit, so that "Time (days)" is "time".
---@param name string
---@return string
function names.stem(name)
  return names.fold(name:find("[)%]]%s*$") and name:match("^([^([]+)") or name)
end

local likenesses = {
  tostring,
  names.fold,
  names.stem,
}

---@param headers string[]
---@param taken table<integer, boolean>
---@param name string
---@param likeness fun(name: string): string
---@return integer?
local function only_match(headers, taken, name, likeness)
  local wanted = likeness == names.stem and names.fold(name) or likeness(name)
  local found
  for index, header in ipairs(headers) do
    if not taken[index] and likeness(header) == wanted then
      if found then
        local problem = '"%s" could be the column "%s" or "%s": name one of them exactly'
        error(problem:format(name, headers[found], header), 0)
      end
      found = index
    end
  end
  return found
end

---Pairs names with headers, the closest likeness first, and uses each header once.
---@param wanted string[]
---@param headers string[]
---@return table<string, integer> index_by_name Without the names that have no header.
function names.match(wanted, headers)
  local index_by_name, taken = {}, {}
  for _, likeness in ipairs(likenesses) do
    local claims = {}
    for _, name in ipairs(wanted) do
      local index = not index_by_name[name] and only_match(headers, taken, name, likeness)
      if index and claims[index] then
        local problem = 'the column "%s" could be "%s" or "%s": spell its header exactly'
        error(problem:format(headers[index], claims[index], name), 0)
      elseif index then
        index_by_name[name], claims[index] = index, name
      end
    end
    for index in pairs(claims) do
      taken[index] = true
    end
  end
  return index_by_name
end

local time_ranks = { t = 2, time = 2, date = 2, datetime = 2, timestamp = 2, ["date time"] = 2 }
for unit in ("second minute hour day week month year"):gmatch("%a+") do
  time_ranks[unit], time_ranks[unit .. "s"] = 1, 1
end

---@param header string
---@return integer # 2 for a name of time itself, 1 for a unit of time, else 0.
function names.time_rank(header)
  return time_ranks[names.stem(header)] or 0
end

return names
