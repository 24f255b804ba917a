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

---@param words string
---@param value any
---@param set? table<string, any>
---@return table<string, any>
local function word_set(words, value, set)
  set = set or {}
  for word in words:gmatch("%S+") do
    set[word] = value
  end
  return set
end

local date_words = word_set("date datum fecha", true)
local time_ranks = word_set("t time datetime timestamp zeit temps tiempo tijd", 2)
word_set("date datum fecha", 2, time_ranks)["date time"] = 2
word_set("second minute hour day week month year jour día", 1, time_ranks)
word_set("seconds minutes hours days weeks months years tage jours días", 1, time_ranks)

---@param header string
---@return integer # 2 for a name of time itself, 1 for a unit of time, else 0.
function names.time_rank(header)
  return time_ranks[names.stem(header)] or 0
end

---@param header string
---@return boolean
function names.is_date(header)
  return date_words[names.stem(header)] or false
end

---Whether a word of it names time, as in "time_h" or "Days since dose", but not "cases per day".
---@param header string
---@return boolean
function names.hints_at_time(header)
  local stem = names.stem(header)
  local first, last = stem:match("^[^ .]*"), stem:reverse():match("^[^ .]*"):reverse()
  return (first ~= "t" and time_ranks[first] ~= nil)
    or (last ~= "t" and time_ranks[last] ~= nil and not stem:find(" per "))
end

local unit_words = word_set("s sec ms min h hr d wk y yr unit units mg ug kg ml mm cm mol", true)

---@param cell string
---@return boolean
function names.is_unit(cell)
  return cell:find("^[([]") ~= nil or unit_words[cell:lower()] or false
end

return names
