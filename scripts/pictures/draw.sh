#!/bin/sh
# Draws the manual's pictures with build/polydde. The benchmark draws its own.
set -eu
root=$(cd "$(dirname "$0")/../.." && pwd)
images=$root/docs/images
PATH=$root/build:$PATH
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cd "$scratch"

polydde run "$root/scripts/sir.lua" --set a=150 --set b=250 --plot "$images/sir.png" -o sir.csv
polydde run "$root/scripts/pictures/kernels.lua" -- "$images/kernels.png"
polydde bifurcation "$root/scripts/sir.lua" --vary a=30:240 --set b=250 --show I \
  --plot "$images/bifurcation.png"

for experiment in quadrature instability perturbed_dde; do
  polydde run "$root/scripts/paper/$experiment.lua" -- png
done
cp paper-quadrature.png paper-instability.png paper-perturbed-dde-printed.png "$images"

polydde stability "$root/scripts/sir.lua" --set a=150 --set b=250 --plot "$images/roots.png"
polydde run "$root/scripts/studies/onset.lua" -- "$images/onset.png"
polydde run "$root/scripts/studies/interpolation.lua" -- "$images/series.png"
polydde run "$root/scripts/studies/lobes.lua" -- "$images/chart.png"
polydde run "$root/scripts/fitting/absorption.lua" -- "$images/fit.png"

# The tutorial's own model and commands draw its pictures.
sed -n '/^-- flies.lua/,/^```/{/^```/!p}' "$root/docs/tutorial.md" >flies.lua
sed -n '/^```sh/,/^```$/{/^```/!p}' "$root/docs/tutorial.md" >tutorial.sh
sh -e tutorial.sh
cp flies.png "$images/tutorial-run.png"
cp fit.png "$images/tutorial-fit.png"
cp forecast.png "$images/tutorial-forecast.png"

(cd "$root" && lua5.4 spec/explore/screenshot.lua) # It needs chromium and chromium-driver.
