-- The time from a slider's move to the frame that shows the new curve, in headless Chromium.
local Browser = require "spec.support.browser"
local background = require "spec.support.background"
local report = require "benchmark.report"
local shell = require "spec.support.shell"

local MOVES = 101
local MODELS = { { "sir", "sigma" }, { "mackey_glass" } }

-- The command line is written in the same task as the curves. A timer that is set in an animation
-- frame fires once that frame has been painted.
local MEASURE = [[(async () => {
  const slider = $(SLIDER), start = slider.valueAsNumber, times = [];
  for (let move = 1; move <= MOVES; move++) {
    const before = $("#command").value, began = performance.now();
    slider.value = start + slider.step * (1 + (move % 20));
    slider.dispatchEvent(new Event("input"));
    do await new Promise(requestAnimationFrame); while ($("#command").value === before);
    await new Promise((resume) => setTimeout(resume));
    times.push(performance.now() - began);
    await new Promise((resume) => setTimeout(resume, 20 + 17 * Math.random()));
  }
  return times.sort((a, b) => a - b);
})()]]

---@return string
return function()
  local results = report.table("Model", "Slider to curve: median, ms", "90th percentile, ms")
  local browser <close> = Browser.start()
  for _, model in ipairs(MODELS) do
    local path = ("%s/scripts/%s.lua"):format(shell.root, model[1])
    local directory <close> = shell.directory()
    local _ <close>, address = background.explorer(directory, shell.quote(path))
    browser:open(address)
    browser:await "$('#verdict-text').innerText"
    local slider = ("'[type=range]%s'"):format(model[2] and "[aria-label=" .. model[2] .. "]" or "")
    local times = browser:evaluate((MEASURE:gsub("%u%u+", { SLIDER = slider, MOVES = MOVES })))
    local median, slow = times[(MOVES + 1) // 2], times[math.ceil(0.9 * MOVES)]
    results:row("`" .. model[1] .. ".lua`", report.number(median), report.number(slow))
  end
  return results:text()
end
