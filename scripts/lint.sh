#!/bin/bash
# Checks the format of all C and Lua and runs their linters. With --fix, formats them first.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/setup.sh

stylua_version=2.5.2
tools=build-tools/stylua-$stylua_version
stylua=$tools/node_modules/.bin/stylua

need_build_packages clang-format clang-tidy lua-check
if [ ! -x "$stylua" ]; then
  command -v npm >/dev/null || need_packages npm
  echo "Installing StyLua $stylua_version with npm, in $tools/" >&2
  npm install --prefix "$tools" --silent --no-save --no-audit --no-fund \
    "@johnnymorganz/stylua-bin@$stylua_version"
fi

folders=(bindings core lua scripts spec)
mapfile -t c_files < <(find "${folders[@]}" -name '*.[ch]' -not -path 'spec/release/*')

if [ "${1-}" = --fix ]; then
  clang-format -i "${c_files[@]}"
  "$stylua" "${folders[@]}"
fi

status=0
echo "clang-format"
clang-format --dry-run --Werror "${c_files[@]}" || status=1
echo "StyLua"
"$stylua" --check "${folders[@]}" || status=1
echo "luacheck"
luacheck --quiet --no-color "${folders[@]}" ./*.rockspec .busted || status=1
echo "clang-tidy"
cmake -S . -B build -DPOLYDDE_TESTS=ON >/dev/null
# The benchmark's C is compiled by R, against R's headers.
find "${folders[@]}" -name '*.c' -not -path 'scripts/benchmark/*' -not -path 'spec/release/*' \
  -print0 |
  xargs -0 -n 4 -P "$(nproc)" clang-tidy -p build --quiet 2>&1 |
  sed '/ warnings\? generated\.$/d' || status=1
exit $status
