#!/bin/bash
# Checks that the core's folders include and call downwards only, and that no files form a circle.
# Usage: scripts/layers.sh [BUILD DIRECTORY]. The calls are read from its object files.
set -euo pipefail
cd "$(dirname "$0")/.."
objects=${1:-build}/core

# From the bottom up. Folders on one line do not use each other.
layers="base
quadrature
kernel program linear
state
terms
linearisation
steppers
driver
stability
orbits
continuation"

# Each of these two prints pairs: a file of the core, and a file that it uses.
includes() {
  grep -rE '^#include "' core --include='*.[ch]' |
    sed -E 's,^core/([^:]*):#include "([^"]*)".*,\1 \2,; s, polydde/, include/polydde/,'
}

calls() {
  for source in $(cd core && find . -name '*.c' | cut -c3-); do
    object=$(compgen -G "$objects/CMakeFiles/*.dir/$source.o" | head -n 1)
    nm --extern-only --portability "${object:?$source has not been built}" | sed "s,^,$source ,"
  done | awk '$3 == "U" { uses[++count] = $1 " " $2; next }
              { home[$2] = $1 }
              END { for (i = 1; i <= count; i++) {
                      split(uses[i], use)
                      if (use[2] in home) print use[1], home[use[2]] } }' | sort -u
}

# The public headers may be used by all, and use only each other.
upward() {
  awk -v layers="$layers" '
    BEGIN { count = split(layers, lines, "\n"); level["include"] = 0
            for (i = 1; i <= count; i++) for (j = split(lines[i], names, " "); j > 0; j--) level[names[j]] = i }
    { split($1, from, "/"); split($2, to, "/") }
    !(from[1] in level) || !(to[1] in level) { print $1 " or " $2 " is in no layer"; failed = 1; next }
    from[1] != to[1] && level[to[1]] >= level[from[1]] { print $1 " uses " $2 ", which is not below it"; failed = 1 }
    END { exit failed }'
}

status=0
for uses in includes calls; do
  pairs=$($uses)
  upward <<<"$pairs" || status=1
  tsort <<<"$pairs" >/dev/null || status=1
done
if grep -rnE '(\.|->)(trial_read|own_slope_read)' core --exclude='history.[ch]'; then
  echo "Only state/history may touch the record of overlap."
  status=1
fi
exit $status
