#!/bin/sh
# Installs what is missing, builds polydde and prints the benchmark's tables in Markdown.
# Usage: run.sh [--write] [SECTION]...   docs/benchmarks.md explains both.
set -eu
cd "$(dirname "$0")/../.."
. scripts/setup.sh

need_build_packages r-base-core r-cran-desolve gnuplot-nox hyperfine time lua-system lua-filesystem \
  chromium chromium-driver libjs-chart.js libmicrohttpd12 curl git
build build
mkdir -p build/benchmark
cc -O2 -shared -fPIC -I"$(Rscript -e 'cat(R.home("include"))')" \
  scripts/benchmark/desolve/models.c -o build/benchmark/models.so -lm

export LUA_PATH_5_4='lua/?.lua;lua/?/init.lua;scripts/?.lua;scripts/?/init.lua;;' LUA_CPATH_5_4='build/?.so;;'
exec lua5.4 scripts/benchmark/main.lua "$@"
