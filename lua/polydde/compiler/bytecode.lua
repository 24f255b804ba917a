-- Reads a function as lua_dump writes it in Lua 5.4.

local bytecode = {}

---@class polydde.compiler.Instruction Every way to read its bits; the opcode decides which applies.
---@field name string
---@field a integer
---@field b integer
---@field c integer
---@field k boolean
---@field bx integer
---@field ax integer
---@field target? integer Of a JMP.
---@field line? integer

---@class polydde.compiler.Prototype
---@field source string
---@field line integer
---@field parameter_count integer
---@field register_count integer
---@field code polydde.compiler.Instruction[]
---@field words string The code as it was dumped.
---@field constant_count integer
---@field constants table<integer, any> From 0, as are the next two.
---@field upvalues table<integer, { is_local: boolean, index: integer, name: string? }>
---@field children table<integer, polydde.compiler.Prototype>

local OPCODES = require("polydde.native.program").opcodes

local HEADER = "\27Lua\x54\0\x19\x93\r\n\x1a\n\4\8\8" .. string.pack("=i8d", 0x5678, 370.5)
local MALFORMED = {}
local MAX_NESTING = 200
local JUMP_BIAS = 0xFFFFFF
local ABSOLUTE_LINE = -128

---@class polydde.compiler.Reader
---@field bytes string
---@field position integer
local Reader = {}
Reader.__index = Reader

---@param size integer
---@return integer position Of the bytes passed.
function Reader:skip(size)
  local position = self.position
  if size > #self.bytes - position + 1 then
    error(MALFORMED)
  end
  self.position = position + size
  return position
end

---@return integer
function Reader:byte()
  return self.bytes:byte(self:skip(1))
end

---Seven bits a byte, the high ones first; the last byte has its top bit set.
---@return integer
function Reader:size()
  local size = 0
  for _ = 1, 5 do
    local byte = self:byte()
    size = size << 7 | byte & 0x7F
    if byte >= 0x80 then
      return size
    end
  end
  error(MALFORMED)
end

---@return string?
function Reader:text()
  local size = self:size()
  return size > 0 and self.bytes:sub(self:skip(size - 1), self.position - 1) or nil
end

---@return any
function Reader:constant()
  local tag = self:byte()
  if tag == 0x03 or tag == 0x13 then
    return (string.unpack(tag == 0x03 and "=i8" or "=d", self.bytes, self:skip(8)))
  elseif tag == 0x04 or tag == 0x14 then
    return self:text()
  elseif tag == 0x01 or tag == 0x11 then
    return tag == 0x11
  elseif tag ~= 0 then
    error(MALFORMED)
  end
end

---@return polydde.compiler.Instruction[]
---@return string words
function Reader:code()
  local code, count = {}, self:size()
  local start = self.position
  for pc = 1, count do
    local word = string.unpack("=I4", self.bytes, self:skip(4))
    code[pc] = {
      name = OPCODES[word & 0x7F] or error(MALFORMED),
      a = word >> 7 & 0xFF,
      k = word & 0x8000 ~= 0,
      b = word >> 16 & 0xFF,
      c = word >> 24,
      bx = word >> 15,
      ax = word >> 7,
    }
  end
  return code, self.bytes:sub(start, self.position - 1)
end

---@return table
function Reader:upvalue()
  local is_local, index = self.bytes:byte(self:skip(3), self.position - 1)
  return { is_local = is_local == 1, index = index }
end

---@param read function
---@param ... any Passed on to `read`.
---@return table<integer, any> items From 0.
---@return integer count
function Reader:list(read, ...)
  local items, count = {}, self:size()
  for i = 0, count - 1 do
    items[i] = read(self, ...)
  end
  return items, count
end

---Each instruction has the change in line since the one before, or an entry in a second list.
---@param prototype polydde.compiler.Prototype
function Reader:lines(prototype)
  local count = self:size()
  local changes, absolute, line = self:skip(count), {}, prototype.line
  for _ = 1, self:size() do
    local pc = self:size() + 1
    absolute[pc] = self:size()
  end
  for pc = 1, math.min(count, #prototype.code) do
    local change = string.unpack("b", self.bytes, changes + pc - 1)
    line = change == ABSOLUTE_LINE and absolute[pc] or line + change
    prototype.code[pc].line = line
  end
end

---@param prototype polydde.compiler.Prototype
function Reader:names(prototype)
  for _ = 1, self:size() do -- Local variables, with the range of each.
    self:text()
    self:size()
    self:size()
  end
  for i = 0, self:size() - 1 do
    local upvalue = prototype.upvalues[i] or error(MALFORMED)
    upvalue.name = self:text()
  end
end

---Lua lets a branch inside a loop jump straight back to the loop's head. Sending it through the
---loop's last jump instead lets all branches meet before the next round.
---@param code polydde.compiler.Instruction[]
local function resolve_jumps(code)
  local last_jump_to = {}
  for pc = #code, 1, -1 do
    if code[pc].name == "JMP" then
      local target = pc + 1 + code[pc].ax - JUMP_BIAS
      code[pc].target = target <= pc and last_jump_to[target] or target
      if target <= pc and not last_jump_to[target] then
        last_jump_to[target] = pc
      end
    end
  end
end

---@param parent_source string
---@param depth integer
---@return polydde.compiler.Prototype
function Reader:prototype(parent_source, depth)
  if depth > MAX_NESTING then
    error(MALFORMED)
  end
  local prototype = { source = self:text() or parent_source }
  prototype.line = self:size()
  self:size() -- The last line.
  prototype.parameter_count = self:byte()
  self:byte() -- Whether it takes `...`.
  prototype.register_count = self:byte()
  prototype.code, prototype.words = self:code()
  prototype.constants, prototype.constant_count = self:list(Reader.constant)
  prototype.upvalues = self:list(Reader.upvalue)
  prototype.children = self:list(Reader.prototype, prototype.source, depth + 1)
  self:lines(prototype)
  self:names(prototype)
  resolve_jumps(prototype.code)
  return prototype
end

---@param bytes string
---@return polydde.compiler.Prototype? # Nothing unless it is Lua 5.4 with 64-bit numbers.
function bytecode.read(bytes)
  if bytes:sub(1, #HEADER) ~= HEADER then
    return nil
  end
  local reader = setmetatable({ bytes = bytes, position = #HEADER + 2 }, Reader)
  local ok, result = pcall(Reader.prototype, reader, "=?", 1)
  if not ok and result ~= MALFORMED then
    error(result, 0)
  end
  return ok and reader.position == #bytes + 1 and result or nil
end

---An instruction's file and line, as in Lua's own messages.
---@param prototype polydde.compiler.Prototype
---@param pc? integer Without it, the function's first line.
---@return string
function bytecode.where(prototype, pc)
  local source = prototype.source
  local file = source:match "^[@=](.*)"
    or ('[string "%s"]'):format(source:match("^[^\n]*"):sub(1, 45))
  return ("%s:%d"):format(file, pc and prototype.code[pc].line or prototype.line)
end

return bytecode
