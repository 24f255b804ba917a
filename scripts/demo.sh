#!/bin/sh
# Installs what is missing, builds polydde, then solves and shows the SIR model.
# Arguments go to `polydde run`.
set -eu
cd "$(dirname "$0")/.."
. scripts/setup.sh

need_build_packages gnuplot-nox libjs-chart.js
build build
echo "build/polydde run scripts/sir.lua $*" >&2
exec build/polydde run scripts/sir.lua "$@"
