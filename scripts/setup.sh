# Sourced from the checkout's root by the scripts that set a machine up.

# Installs those of the named Debian packages that are missing.
need_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "No apt-get here. This needs your system's equivalents of: $*" >&2
    return 0
  fi
  missing=
  for package in "$@"; do
    if [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" != installed ]; then
      missing="$missing $package"
    fi
  done
  [ -n "$missing" ] || return 0
  echo "Installing with apt-get:$missing" >&2
  as_root apt-get update -qq >&2
  # shellcheck disable=SC2086
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq --no-install-recommends $missing >&2
}

as_root() {
  if [ "$(id -u)" -eq 0 ]; then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    echo "There is no sudo here. Install those packages as root, then run this again." >&2
    return 1
  fi
}

# Installs what building needs, and any further packages named.
need_build_packages() {
  need_packages gcc libc6-dev make cmake lua5.4 liblua5.4-dev liblapacke-dev libcminpack-dev \
    libsuitesparse-dev libmicrohttpd-dev lua-argparse lua-dkjson "$@"
}

# build DIRECTORY [CMAKE OPTION]...: shows only warnings and errors.
build() {
  directory=$1
  shift
  echo "Building in $directory/" >&2
  cmake -S . -B "$directory" "$@" >/dev/null
  cmake --build "$directory" --parallel "$(nproc)" >/dev/null
}
