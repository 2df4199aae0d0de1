#!/usr/bin/env bash
# Style, types and layers.
set -euo pipefail
cd "$(dirname "$0")/.."
.venv/bin/ruff check .
.venv/bin/ruff format --check .
git ls-files -z '*.c' '*.cc' '*.h' | xargs -0 .venv/bin/clang-format --dry-run --Werror
.venv/bin/shellcheck .ci/run ci/*.sh

make --silent typed
.venv/bin/mypy build/typed/pysupereasy benchmarks calibration docs/site_hooks.py setup.py
(cd build/typed && ../../.venv/bin/lint-imports --no-cache --no-logo ../../pyproject.toml)
