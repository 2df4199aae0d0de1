#!/usr/bin/env bash
# The C library: warnings as errors in both languages, vectorisation, and the sanitizers.
set -euo pipefail
cd "$(dirname "$0")/../c_module"
mkdir -p build
strict=(-O3 -Iinclude -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Werror)

for source in src/*.c box/*.c ../examples/foreign_pm/*.c; do
  gcc -std=c11 "${strict[@]}" -c "$source" -o /dev/null
done
# Gadget-4 compiles the library as one C++ unit.
printf '#include "%s"\n' src/*.c | g++ -std=c++11 -x c++ -I. "${strict[@]}" -c - -o /dev/null

# Each loop across k in the MFLR step must become vector instructions, the exponential's too.
rm -f build/vectorised.txt
gcc -std=c11 -O3 -Iinclude -ffp-contract=fast -fno-math-errno -fno-trapping-math \
  -fopt-info-vec-optimized=build/vectorised.txt -c src/mflr.c -o /dev/null
# shellcheck disable=SC2013 # each line is one number
for line in $(awk '/^KERNEL double series/ { step = 1 } step && /LANES \(l\)/ { print NR }' src/mflr.c); do
  sed -n "$((line + 1))p" src/mflr.c | grep -q ' = 0;$' && continue # this one becomes memset
  grep -Eq "mflr.c:($line|$((line + 1))):.*vectorized" build/vectorised.txt ||
    { echo "src/mflr.c:$line is not vectorised" >&2; exit 1; }
done

make --silent test
