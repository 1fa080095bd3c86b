#!/usr/bin/env bash
# Install the lowest declared version of every dependency, and run the tests that need no window.
# Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
python=$PWD/.venv/bin/python
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
lowest=$scratch/venv/bin/python
uv() { "$python" -m uv --quiet "$@"; }

# uv does not read pip's settings.
index=${PIP_INDEX_URL:-$("$python" -m pip config list | sed -nE "s/^(global|install)\.index-url='(.*)'$/\2/p" | tail -n 1)}
[ -z "$index" ] || export UV_DEFAULT_INDEX=${UV_DEFAULT_INDEX:-${UV_INDEX_URL:-$index}}

uv venv --python "$python" "$scratch/venv"
uv pip install --python "$lowest" --only-binary :all: --resolution lowest-direct --requirements pyproject.toml
# A second step, so that the test tools are recent ones that fit, not the oldest ever published.
"$lowest" tools/minimums.py pin >"$scratch/pins.txt"
uv pip install --python "$lowest" --constraints "$scratch/pins.txt" --editable '.[test]'
"$lowest" tools/minimums.py verify

# Two versions of numba would overwrite each other's machine code in one cache.
NUMBA_CACHE_DIR=$PWD/.lowest_cache "$lowest" -m pytest -q -p no:cacheprovider -n 2 --dist worksteal \
  --ignore tests/viewer "$@"
