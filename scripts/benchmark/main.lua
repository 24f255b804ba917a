-- Runs the benchmark's sections, each of which returns Markdown. Start it with run.sh.
local argparse = require "argparse"
local shell = require "spec.support.shell"

local PAGE = "docs/benchmarks.md"
local SECTIONS = {
  "machine",
  "sweep", -- Early, because forking costs more once other sections have grown the heap.
  "peers",
  "precision",
  "solves",
  "kernels",
  "lengths",
  "accuracy",
  "equations",
  "diffusion",
  "cells",
  "oscillators",
  "links",
  "bifurcation",
  "dynamics",
  "fits",
  "explorer",
  "memory",
  "startup",
}

--- Replaces what stands between a section's two marks on the page.
---@param name string
---@param text string
local function write_to_page(name, text)
  local pattern = ("(<!%%-%%- %s %%-%%->\n).-(<!%%-%%- end %%-%%->)"):format(name)
  local page, found = shell.read(PAGE):gsub(pattern, function(opening, closing)
    return opening .. text .. "\n" .. closing
  end)
  assert(found == 1, PAGE .. " has no place for " .. name)
  shell.write(PAGE, page)
end

local parser = argparse("scripts/benchmark/run.sh", "Measures polydde's speed and memory.")
parser:argument("sections", "What to measure; everything by default."):args("*"):choices(SECTIONS)
parser:flag("--write", "Also put the results into " .. PAGE .. ".")
local arguments = parser:parse()

for _, name in ipairs(#arguments.sections > 0 and arguments.sections or SECTIONS) do
  local measure = require("benchmark.sections." .. name)
  local text = measure(arguments.write and "docs/images" or "build/benchmark")
  print(("## %s\n\n%s\n"):format(name, text))
  if arguments.write then
    write_to_page(name, text)
  end
end
