-- Turns the bytes of a text file into UTF-8 with "\n" for every line end.

local encoding = {}

-- Windows-1252 differs from Latin-1 only at 0x80 to 0x9F.
-- stylua: ignore
local windows_1252 = {
  0x20AC, 0x0081, 0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021,
  0x02C6, 0x2030, 0x0160, 0x2039, 0x0152, 0x008D, 0x017D, 0x008F,
  0x0090, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022, 0x2013, 0x2014,
  0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0x009D, 0x017E, 0x0178,
}

-- UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
local wide_forms = {
  { mark = "\xFF\xFE\0\0", unit = "<I4", unmarked = "^[^\0]\0\0\0" },
  { mark = "\0\0\xFE\xFF", unit = ">I4", unmarked = "^\0\0\0[^\0]" },
  { mark = "\xFF\xFE", unit = "<I2", unmarked = "^[^\0]\0[^\0]\0" },
  { mark = "\xFE\xFF", unit = ">I2", unmarked = "^\0[^\0]\0[^\0]" },
}

local workbook = "it is a workbook or an archive; save the sheet as CSV"
local signatures = {
  ["PK\3\4"] = workbook,
  ["\xD0\xCF\x11\xE0"] = workbook,
  ["\x1F\x8B\8"] = "it is compressed; unpack it first",
}

---@param bytes string
---@param unit string The string.unpack format of a code unit.
---@return string? # Nothing if it is damaged.
local function from_wide(bytes, unit)
  local size, chunks, codes, high = unit:packsize(), {}, {}, nil
  if #bytes % size ~= 0 then
    return nil
  end
  for position = 1, #bytes, size do
    local code = unit:unpack(bytes, position)
    if (high ~= nil) ~= (code >> 10 == 0x37) or code > 0x10FFFF then
      return nil
    elseif code >> 10 == 0x36 then
      high = code
    else
      codes[#codes + 1] = high and 0x10000 + ((high & 0x3FF) << 10) + (code & 0x3FF) or code
      high = nil
    end
    if #codes == 200 then
      chunks[#chunks + 1], codes = utf8.char(table.unpack(codes)), {}
    end
  end
  return not high and table.concat(chunks) .. utf8.char(table.unpack(codes)) or nil
end

---@param byte string
---@return string
local function from_windows_1252(byte)
  return utf8.char(windows_1252[byte:byte() - 0x7F] or byte:byte())
end

---Run by run, so that a file pasted together from both encodings reads too.
---@param run string Bytes outside ASCII.
---@return string
local function from_either(run)
  return utf8.len(run) and run or (run:gsub(".", from_windows_1252))
end

---@param bytes string
---@return string? # Nothing if it is damaged UTF-16 or UTF-32.
function encoding.to_utf8(bytes)
  for _, form in ipairs(wide_forms) do
    if bytes:sub(1, #form.mark) == form.mark or bytes:find(form.unmarked) then
      return from_wide(bytes, form.unit)
    end
  end
  bytes = bytes:gsub("\xEF\xBB\xBF", "")
  return utf8.len(bytes) and bytes or (bytes:gsub("[\x80-\xFF]+", from_either))
end

-- Spaces and minus signs as word processors write them, and marks that cannot be seen.
local plain_forms = {
  ["\u{A0}"] = " ",
  ["\u{2009}"] = " ",
  ["\u{202F}"] = " ",
  ["\u{3000}"] = " ",
  ["\u{2212}"] = "-",
  ["\u{200B}"] = "",
  ["\u{200E}"] = "",
  ["\u{200F}"] = "",
  ["\u{FEFF}"] = "",
}

---@param bytes string
---@return string? text
---@return string? problem
function encoding.decode(bytes)
  for signature, problem in pairs(signatures) do
    if bytes:sub(1, #signature) == signature then
      return nil, problem
    end
  end
  local text = encoding.to_utf8(bytes)
  if not text then
    return nil, "its UTF-16 or UTF-32 text is damaged or cut short"
  elseif text:find("\0", 1, true) then
    return nil, "it is not a text file; save it as CSV"
  end
  text = text:gsub("[\xC2-\xF4][\x80-\xBF]+", plain_forms)
  if text:find("\r", 1, true) then
    text = text:gsub("\r\r\n", "\n"):gsub("\r\n?", "\n")
  end
  return text:byte(-1) == 26 and text:sub(1, -2) or text
end

return encoding
