#!/usr/bin/env bash
# A wheel built from the sdist, and an install from the git URL, each used outside the checkout.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
packages='import sysconfig; print(sysconfig.get_path("purelib"))'

use() {
  mkdir "$scratch/$1"
  "$root/.venv/bin/python" -m tests.toy_tree "$scratch/$1/tree"
  cd "$scratch/$1"
  # The dependencies are borrowed from .venv. Its editable pysupereasy stays out of reach.
  "$root/.venv/bin/python" -m venv --without-pip env
  "$root/.venv/bin/pip" --python env/bin/python install --quiet --no-deps "$2"
  "$root/.venv/bin/python" -c "$packages" > "$(env/bin/python -c "$packages")/borrowed.pth"
  env/bin/python -c 'import sys, pysupereasy; sys.exit(not pysupereasy.__file__.startswith(sys.prefix))'
  env/bin/pysupereasy patch tree
  test -s tree/src/supereasy/mflr.c
  env/bin/pysupereasy init
  sed -i 's/^particles = 64/particles = 16/; s/^mesh = 128/mesh = 32/' model.toml
  env/bin/pysupereasy make-params model.toml -o run
  env/bin/pysupereasy simulate run
  test -s run/box/powerspecs/supereasy_000.txt
}

use git "git+file://$root" &
from_git=$!
git clone --quiet . "$scratch/source"
.venv/bin/python -m build --outdir "$scratch/dist" "$scratch/source" > "$scratch/log" 2>&1 ||
  { cat "$scratch/log"; exit 1; }
(use wheel "$scratch"/dist/*.whl)
wait "$from_git"
