#!/bin/bash
# Installs polydde by each route, outside the checkout, and uses each copy as a newcomer would.
# Usage: check.sh [BUILD DIRECTORY [ROUTE]...]. The rocks are built from the last commit.
set -euo pipefail
cd "$(dirname "$0")/../.."
. scripts/setup.sh
need_build_packages luarocks git zip unzip pkgconf dpkg-dev file man-db lua-busted g++ ccache \
  libjs-chart.js curl

checkout=$PWD
build=$(realpath "${1:-build}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset LUA_PATH LUA_CPATH LUA_PATH_5_4 LUA_CPATH_5_4
MAKEFLAGS=-j$(nproc)
export MAKEFLAGS LUAROCKS_CONFIG=$checkout/scripts/packaging/luarocks-debian.lua
# The three rocks compile the same sources, each in a folder of its own.
export CMAKE_C_COMPILER_LAUNCHER=ccache CCACHE_DIR=$work/ccache CCACHE_BASEDIR=/

# Shows a command's output only if it fails.
quietly() {
  "$@" >"$work/log" 2>&1 || { cat "$work/log"; echo "failed: $*"; return 1; }
}

# with_module PREFIX COMMAND...
with_module() {
  LUA_PATH="$1/share/lua/5.4/?.lua;$1/share/lua/5.4/?/init.lua;;" \
    LUA_CPATH="$1/lib/lua/5.4/?.so" "${@:2}"
}

# Fetches the page, its scripts and a solve from the explorer of sir.lua.
try_explorer() (
  coproc server { exec polydde explore sir.lua --no-open 2>/dev/null; }
  trap 'kill $server_PID' EXIT
  read -r address <&"${server[0]}"
  get() { curl --silent --show-error --fail --noproxy '*' "$address$1" "${@:2}"; }
  quietly grep main.js <(get "")
  quietly grep Chart.js <(get chart.js)
  quietly get main.js
  quietly grep '"S":\[0.99,' <(get solve --data '{}')
  get csv --data '{}' >explorer.csv
)

# The command, the explorer and the module under a prefix must all give S(1000) of the case
# polynomial/sir_damped.
try_prefix() (
  cd "$(mktemp -d -p "$work")"
  PATH=$1/bin:$PATH
  [ "$(command -v polydde)" = "$1/bin/polydde" ]
  polydde example sir >sir.lua
  polydde run sir.lua >command.csv
  with_module "$1" lua5.4 -e 'dofile("sir.lua"):solve():write("module.csv")'
  try_explorer
  for file in command.csv explorer.csv module.csv; do
    awk -F, 'END { exit !($1 == 1000 && ($2 - 0.5013182175) ^ 2 < 1e-10) }' "$file"
  done
)

try_c_library() (
  cd "$(mktemp -d -p "$work")"
  cp "$checkout"/scripts/embedding/{CMakeLists.txt,*.c} .
  read -ra flags < <(PKG_CONFIG_PATH=$1/lib/pkgconfig pkg-config --cflags --libs polydde)
  cc core.c "${flags[@]}" -o core
  quietly ./core
  quietly grep -F "$1" <(ldd core)
  read -ra flags < <(PKG_CONFIG_PATH=$1/lib/pkgconfig pkg-config --static --cflags --libs polydde)
  cc core.c "${flags[@]/-lpolydde/-l:libpolydde.a}" -o core
  quietly ./core
  quietly cmake -S . -B build -DCMAKE_PREFIX_PATH="$1"
  quietly cmake --build build
  quietly build/embedding_core
  quietly with_module "$1" build/embedding_host
)

route_cmake() {
  quietly cmake --install "$build" --prefix "$work/first"
  mv "$work/first" "$work/moved"
  try_prefix "$work/moved"
  try_c_library "$work/moved"
  quietly man -M "$work/moved/share/man" polydde
  quietly env POLYDDE="$work/moved/bin/polydde" "$checkout/spec/run" spec/cases
}

# dpkg installs into a root of its own, checking the dependencies against this system's packages.
route_deb() {
  quietly cpack --config "$build/CPackConfig.cmake" -B "$work/deb"
  for dependency in liblapacke libcminpack1 libklu1 lua-dkjson; do
    quietly grep -w "$dependency" <(dpkg-deb --field "$work"/deb/*.deb Depends)
  done
  mkdir -p "$work"/root/var/lib/dpkg/{info,updates}
  cp /var/lib/dpkg/status "$work/root/var/lib/dpkg/"
  cp /var/lib/dpkg/info/format "$work/root/var/lib/dpkg/info/"
  # The package's script runs ldconfig, which must leave this system alone.
  mkdir "$work/bin"
  ln -s /bin/true "$work/bin/ldconfig"
  PATH=$work/bin:$PATH:/usr/sbin:/sbin quietly dpkg --root="$work/root" --log=/dev/null \
    --force-not-root --force-script-chrootless --install "$work"/deb/*.deb
  try_prefix "$work/root/usr"
  gzip --test "$work"/root/usr/share/{man/man1/polydde.1.gz,doc/polydde/changelog.gz}
  [ "polydde $(zcat "$work/root/usr/share/doc/polydde/changelog.gz" |
    dpkg-parsechangelog -l - -S Version)" = "$("$work/root/usr/bin/polydde" --version)" ]
}

# rocks TREE ARGUMENT...
rocks() {
  quietly luarocks --lua-version 5.4 --tree "$work/$1" "${@:2}"
}

route_rock() {
  git clone --quiet "$checkout" "$work/polydde"
  (cd "$work/polydde" && rocks made make)
  try_prefix "$work/made"

  rocks made pack polydde
  rocks binary install polydde-*.linux-*.rock
  try_prefix "$work/binary"

  rockspec=$(basename "$work"/polydde/*.rockspec)
  sed "s|git+file://[^\"]*|git+file://$work/polydde|" "polydde/$rockspec" >"$rockspec"
  rocks git build "$rockspec"
  try_prefix "$work/git"

  rocks source pack "$rockspec"
  rocks source install polydde-*.src.rock
  try_prefix "$work/source"
}

routes=("${@:2}")
[ $# -gt 1 ] || routes=(cmake deb rock)
cd "$work"
for route in "${routes[@]}"; do
  echo "Installing by $route"
  "route_$route"
done
echo "Every installed copy works"
