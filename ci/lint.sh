#!/usr/bin/env bash
# Style, types and layers.
set -euo pipefail
cd "$(dirname "$0")/.."
.venv/bin/ruff check .
.venv/bin/ruff format --check .
git ls-files -z '*.c' '*.cc' '*.h' | xargs -0 .venv/bin/clang-format --dry-run --Werror

# mypy and import-linter need the packages where an installation puts them.
rm -rf build/typed
mkdir -p build/typed
cp -r pysupereasy build/typed/
rm build/typed/pysupereasy/*.so
cp -r c_module gadget_patch build/typed/pysupereasy/
.venv/bin/mypy build/typed/pysupereasy benchmarks setup.py
(cd build/typed && ../../.venv/bin/lint-imports --no-cache --no-logo ../../pyproject.toml)
