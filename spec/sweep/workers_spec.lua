local models = require "spec.support.tiny_models"
local shell = require "spec.support.shell"

-- A LAPACK that enters a parallel region in each call of dgesvd, as OpenBLAS for OpenMP may.
local THREADED_LAPACK = [[
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
typedef void *P;
void dgesvd_(P a, P b, P c, P d, P e, P f, P g, P h, P i, P j, P k, P l, P m, P n, P o, P p) {
    static int calls;
    int threads = 0;
#pragma omp parallel num_threads(2) reduction(+ : threads)
    threads++;
    if (calls++ == 0) fprintf(stderr, "%d threads\n", threads);
    void (*next)(P, P, P, P, P, P, P, P, P, P, P, P, P, P, P, P) =
        dlsym(dlopen("liblapack.so.3", RTLD_LAZY), "dgesvd_");
    next(a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p);
}
]]

local ROOTS_THEN_SWEEP = [[
local polydde = require "polydde"
local model = polydde.model {
  states = { "x" }, params = { k = 1 }, history = { 1 }, tspan = { 0, 1 },
  rhs = function(_, y, _, p) return -p.k * y.x end,
}
local function root(_, p) return { re = model:roots({ state = { 0 }, params = p })[1].re } end
root(nil, { k = 1 })
for _, row in ipairs(polydde.sweep(model, { vary = { k = { 2, 3 } }, measure = root, jobs = 2 })) do
  print(("%.6f"):format(row.re))
end
]]

describe("a sweep's workers", function()
  it("run after the host has used a LAPACK with OpenMP", function()
    local dir <close> = shell.directory { ["l.c"] = THREADED_LAPACK, ["e.lua"] = ROOTS_THEN_SWEEP }
    local outcome = dir:run(
      "gcc -fopenmp -shared -fPIC l.c -o l.so && timeout 20 env LD_PRELOAD=./l.so lua5.4 e.lua"
    )
    assert.equal("2 threads\n", outcome.stderr)
    assert.equal("-2.000000\n-3.000000\n", outcome.stdout)
  end)

  it("may print in a host whose standard streams are closed", function()
    local script = [[
      local rows = require("polydde").sweep(dofile "m.lua", { vary = { rate = { 1, 2 } }, jobs = 2,
        measure = function() print "noise" io.stderr:write "noise" return { x = 7 } end })
      os.exit(rows[2].x)]]
    local dir <close> = shell.directory { ["m.lua"] = models.decay, ["e.lua"] = script }
    assert.equal(7, dir:run("timeout 20 lua5.4 e.lua <&- >&- 2>&-").status)
  end)

  it("let Ctrl-C reach the programs that they start", function()
    local script = [[
      require("polydde").sweep(dofile "m.lua", { vary = { rate = { 1 } }, jobs = 2,
        measure = function()
        print(io.popen("kill -INT $$; echo survived"):read "a" == "survived\n")
        return {}
      end })]]
    local dir <close> = shell.directory { ["m.lua"] = models.decay, ["e.lua"] = script }
    assert.equal("false\n", dir:run("env --default-signal=INT lua5.4 e.lua").stdout)
  end)
end)
