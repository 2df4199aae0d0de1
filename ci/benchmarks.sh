#!/usr/bin/env bash
# Each benchmark at a tiny size, so that none rots. This clone stands in for an earlier release.
# tests/test_docs.py has the two parts of `boost` that no flag makes small.
set -euo pipefail
cd "$(dirname "$0")/.."
python=$PWD/.venv/bin/python
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

while read -r name arguments; do
  # shellcheck disable=SC2086 # they are several words
  "$python" -W ignore -m "benchmarks.$name" $arguments > "$scratch/log" 2>&1 < /dev/null ||
    { cat "$scratch/log"; exit 1; }
  echo "$name" >> "$scratch/ran"
done << END
accuracy $scratch/accuracy --release $python --particles 8
boost scatter --count 1
box --peers $python --side 12 --sizes 8 16
fields --sides 8 16
hybrid generation --sides 8
hybrid pairs --shrink 2
hybrid resolution --shrink 8
lean $scratch/lean --particles 8
least_time $scratch/least $python --particles 8 --release-particles 8
markers examples/e4.toml $scratch/markers --cold 8 --markers 16 --redshifts 0
new_model $python --make-params lcdm --match
pm_call
relics scan --side 8 --point 100 0.3 8
relics warm --side 8 --point 100 1 2
short_range levels threads pairs fft halos --side 8
solver --k-max 0.1
tiles --particles 256
END

for script in $(git grep -l '__name__ == "__main__"' benchmarks); do
  grep -qx "$(basename "$script" .py)" "$scratch/ran" || { echo "$script is not run" >&2; exit 1; }
done
