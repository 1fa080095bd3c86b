#!/usr/bin/env bash
# Install the lowest declared version of every dependency, and run the tests that need no window.
# Arguments name the tests to run in place of all.
set -euo pipefail
cd "$(dirname "$0")/.."
. tools/other-venv.sh

uv pip install --python "$other" --only-binary :all: --resolution lowest-direct --requirements pyproject.toml
# A second step, so that the test tools are recent ones that fit, not the oldest ever published.
"$other" tools/minimums.py pin >"$scratch/pins.txt"
uv pip install --python "$other" --constraints "$scratch/pins.txt" --editable '.[test]'
"$other" tools/minimums.py verify

# Two versions of numba would overwrite each other's machine code in one cache.
NUMBA_CACHE_DIR=$PWD/.lowest_cache "$other" -m pytest -q -p no:cacheprovider -n 2 --dist worksteal \
  --ignore tests/viewer "${@:-tests}"
