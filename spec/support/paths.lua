-- Makes `require "polydde"` find this checkout and the build under test, before any installed copy.
local shell = require "spec.support.shell"

package.path = shell.lua_path .. ";" .. package.path
package.cpath = shell.build .. "/?.so;" .. package.cpath
