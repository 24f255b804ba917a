std = "lua54"
max_line_length = 100
exclude_files = { "build*", "node_modules", "spec/release/0.1.0" }
files["spec"] = { std = "+busted" }
files["scripts/sir.lua"] = { ignore = { "212/t" } } -- The first example names every argument.
