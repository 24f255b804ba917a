-- The C library as a program outside the project meets it.
local shell = require "spec.support.shell"

local quote = shell.quote
local RELEASE, HEADERS = shell.root .. "/spec/release/0.1.0", shell.root .. "/core/include"
local LINK = ("-L %s -Wl,-rpath,%s -lpolydde -lm"):format(
  quote(shell.plain_build),
  quote(shell.plain_build)
)

--- The lines that include all public headers in a folder, and their text without comments.
local function public_headers(folder)
  local includes, texts = {}, {}
  for i, path in ipairs(shell.glob(quote(folder) .. "/polydde/*.h")) do
    includes[i] = ("#include <%s>\n"):format(path:sub(#folder + 2))
    texts[i] = shell.read(path):gsub("/%*.-%*/", "")
  end
  return table.concat(includes), table.concat(texts)
end

local function declared_functions(text)
  local names = {}
  for name in text:gmatch "\n%a[%w_ ]+[ *](pdd_[%w_]+)%(" do
    names[#names + 1] = name
  end
  table.sort(names)
  return names
end

local function output_of(script, files)
  local dir <close> = shell.directory(files)
  local outcome = dir:run(script)
  assert.equal(0, outcome.status, outcome.stderr)
  return outcome.stdout
end

local function compile_and_run(compiler, name, source, headers)
  local command = "%s -Wall -Werror -I %s %s %s && ./a.out"
  return output_of(command:format(compiler, quote(headers), name, LINK), { [name] = source })
end

describe("the C library", function()
  local includes, declarations = public_headers(HEADERS)

  it("runs source that was written for 0.1.0", function()
    compile_and_run("cc -std=c11", "program.c", shell.read(RELEASE .. "/program.c"), HEADERS)
  end)

  it("keeps the prototypes and constants of 0.1.0", function()
    local old_includes, old = public_headers(RELEASE .. "/include")
    local lines = {}
    for prototype in old:gmatch "\n(%a[%w_ ]+[ *]pdd_[%w_]+%b();)" do
      lines[#lines + 1] = prototype
    end
    local function show(expression)
      lines[#lines + 1] = ('printf("%s %%zu\\n", (size_t)%s);'):format(expression, expression)
    end
    for members in old:gmatch "typedef enum [%w_]+ (%b{})" do
      members:gsub("PDD_[%w_]+", show)
    end
    local source = ("#include <stdio.h>\n%sint main(void) {\n%s\n}\n"):format(
      old_includes,
      table.concat(lines, "\n")
    )
    local expected = compile_and_run("cc", "layout.c", source, RELEASE .. "/include")
    assert.matches("PDD_UNSUPPORTED 16", expected)
    assert.equal(expected, compile_and_run("cc", "layout.c", source, HEADERS))
  end)

  it("adds fields only at the ends of the structs of 0.1.0", function()
    local _, old = public_headers(RELEASE .. "/include")
    local current = declarations:gsub("%s+", " ")
    assert.matches("typedef struct pdd_problem {", old)
    for start in old:gsub("%s+", " "):gmatch "(typedef struct [%w_]+ {.-)}" do
      assert.truthy(current:find(start, 1, true), start)
    end
  end)

  it("exports the functions of its public headers, and nothing else", function()
    local library = quote(shell.plain_build .. "/libpolydde.so")
    local exported = output_of("nm -D --defined-only -j " .. library .. " | LC_ALL=C sort")
    assert.equal(table.concat(declared_functions(declarations), "\n") .. "\n", exported)
    local release = require("polydde").version:match "^%d+%.%d+"
    assert.matches("SONAME +libpolydde.so." .. release .. "\n", output_of("objdump -p " .. library))
  end)

  it("links from C++", function()
    local uses = table.concat(declared_functions(declarations), "), reinterpret_cast<void *>(")
    local source = "%svoid *all[] = {reinterpret_cast<void *>(%s)};\nint main() {}\n"
    compile_and_run("c++ -std=c++11 -pedantic", "all.cpp", source:format(includes, uses), HEADERS)
  end)
end)

describe("#unsanitized the command", function()
  it("links the reference LAPACK though liblapack.a leads elsewhere", function()
    local script = [[
      mkdir other; echo 'not a library' | tee other/liblapack.a > other/libblas.a
      cmake -S %s -B build -DPOLYDDE_TESTS=OFF -G 'Unix Makefiles' \
        -DCMAKE_EXE_LINKER_FLAGS="-L$PWD/other" > /dev/null
      cat build/bindings/command/CMakeFiles/polydde_command.dir/link.txt]]
    local link = output_of(script:format(quote(shell.root)))
    assert.matches("/lapack/liblapack%.a .*/blas/libblas%.a", link)
  end)
end)
