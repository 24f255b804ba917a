#!/bin/sh
# Installs what is missing, builds polydde and runs the specs. Arguments go to Busted.
set -eu
cd "$(dirname "$0")/.."
. scripts/setup.sh

need_build_packages lua-busted lua-filesystem gnuplot-nox parallel locales time \
  g++ strace libxml2-utils fontconfig libjs-chart.js curl procps bsdutils
build build -DPOLYDDE_TESTS=ON
exec spec/run "$@"
