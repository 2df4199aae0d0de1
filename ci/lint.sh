#!/usr/bin/env bash
# Style and types.
set -euo pipefail
cd "$(dirname "$0")/.."
.venv/bin/ruff check .
.venv/bin/ruff format --check .
git ls-files -z '*.c' '*.cc' '*.h' | xargs -0 .venv/bin/clang-format --dry-run --Werror

# mypy needs the packages where an installation puts them.
rm -rf build/typed
mkdir -p build/typed
cp -r pysupereasy build/typed/
cp -r c_module gadget_patch build/typed/pysupereasy/
.venv/bin/mypy build/typed/pysupereasy benchmarks setup.py
