-- Markdown tables and the figures in them.
local report = {}

--- Three significant digits, without an exponent.
---@param value number
---@return string
function report.number(value)
  local decimals = math.max(0, 2 - math.floor(math.log(value, 10)))
  return ("%." .. decimals .. "f"):format(value)
end

---@param seconds number
---@return string
function report.ms(seconds)
  return report.number(seconds * 1e3)
end

---@param value number
---@return string
function report.small(value)
  return (("%.1e"):format(value):gsub("%.0e", "e"):gsub("e%-0", "e-"))
end

---@class benchmark.Table
local Table = {}
Table.__index = Table

---@param ... string the columns' titles
---@return benchmark.Table
function report.table(...)
  local self = setmetatable({}, Table)
  self:row(...)
  self[2] = ("|---"):rep(select("#", ...)) .. "|"
  return self
end

---@param ... string|number
function Table:row(...)
  self[#self + 1] = "| " .. table.concat({ ... }, " | ") .. " |"
end

---@return string
function Table:text()
  return table.concat(self, "\n")
end

return report
