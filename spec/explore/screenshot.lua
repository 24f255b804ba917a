-- Takes the manual's picture of the explorer. From the checkout: lua5.4 spec/explore/screenshot.lua
local Browser = require "spec.support.browser"
local background = require "spec.support.background"
local shell = require "spec.support.shell"

local keys = Browser.keys
local browser <close> = Browser.start()
local directory <close> = shell.directory { ["sir.lua"] = shell.read "scripts/sir.lua" }
local _ <close>, address = background.explorer(directory, "sir.lua")

browser:resize(1280, 720, 1.25)
browser:open(address)
browser:await "$('#verdict').innerText === 'stable'"
browser:click "#pin"
browser:type("[id='value of a']", keys.select_all .. "110" .. keys.enter)
browser:type("[id='value of b']", keys.select_all .. "200" .. keys.enter)
browser:type("#vary", "b")
browser:type("#vary-from", keys.select_all .. "120")
browser:type("#vary-to", keys.select_all .. "260")
browser:click "#trace"
browser:await "curves('diagram').length && !$('.stale')"
browser:evaluate "document.activeElement.blur()"
browser:screenshot(shell.root .. "/docs/images/explorer.png")
