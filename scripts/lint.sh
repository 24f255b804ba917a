#!/bin/bash
# Checks the format of all C, Lua and JavaScript and runs their linters. --fix formats them first.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/setup.sh

# Chart.js is here for its types alone.
npm_packages=(@johnnymorganz/stylua-bin@2.5.2 @biomejs/biome@2.6.11 typescript@5.9.3 chart.js@3.9.1)
tools=$PWD/build-tools/node_modules/.bin
stylua=$tools/stylua
page=lua/polydde/explore/page

need_build_packages clang-format clang-tidy lua-check
if [ "$(cat build-tools/installed 2>/dev/null)" != "${npm_packages[*]}" ]; then
  command -v npm >/dev/null || need_packages npm
  echo "Installing with npm, in build-tools/: ${npm_packages[*]}" >&2
  npm install --prefix build-tools --silent --no-save --no-audit --no-fund "${npm_packages[@]}"
  echo "${npm_packages[*]}" >build-tools/installed
fi

folders=(bindings core lua scripts spec)
mapfile -t c_files < <(find "${folders[@]}" -name '*.[ch]' -not -path 'spec/release/*')

if [ "${1-}" = --fix ]; then
  clang-format -i "${c_files[@]}"
  "$stylua" "${folders[@]}"
  (cd $page && "$tools/biome" format --write)
fi

status=0
echo "clang-format"
clang-format --dry-run --Werror "${c_files[@]}" || status=1
echo "StyLua"
"$stylua" --check "${folders[@]}" || status=1
echo "luacheck"
luacheck --quiet --no-color "${folders[@]}" ./*.rockspec .busted || status=1
echo "Biome and tsc"
(cd $page && "$tools/biome" check --error-on-warnings && "$tools/tsc") || status=1
echo "clang-tidy"
cmake -S . -B build -DPOLYDDE_TESTS=ON >/dev/null
# The benchmark's C is compiled by R, against R's headers.
find "${folders[@]}" -name '*.c' -not -path 'scripts/benchmark/*' -not -path 'spec/release/*' \
  -print0 |
  xargs -0 -n 4 -P "$(nproc)" clang-tidy -p build --quiet 2>&1 |
  sed '/ warnings\? generated\.$/d' || status=1
exit $status
