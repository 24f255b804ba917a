-- What the figures were measured on.
local measure = require "benchmark.measure"

---@param script string
---@return string
local function first_line(script)
  return measure.output(script):match "%s*([^\n]*)"
end

---@return string
return function()
  return ("%s, %s cores; %s; gcc %s; %s; deSolve %s."):format(
    first_line "LC_ALL=C lscpu | sed -n 's/^Model name://p'",
    first_line "nproc",
    first_line '. /etc/os-release && echo "$PRETTY_NAME"',
    first_line "gcc -dumpfullversion",
    first_line("lua5.4 -v"):match "Lua %S+",
    first_line [[Rscript -e 'cat(format(packageVersion("deSolve")))']]
  )
end
