-- A LuaRocks configuration that accepts Debian's lua-argparse and lua-dkjson, for use offline.
-- luacheck: globals rocks_provided
rocks_provided = { argparse = "0.7.1-1", dkjson = "2.6-1" }
