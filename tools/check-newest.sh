#!/usr/bin/env bash
# Install the newest libraries on the newest Python that is at hand, and run the tests that need no window.
# Arguments name the tests to run in place of all.
set -euo pipefail
cd "$(dirname "$0")/.."

shopt -s nullglob
candidates=(.venv/bin/python "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.*/bin/python3 $(compgen -c python3. | grep -E '^python3\.[0-9]+$' || true))
base_python=$(
  for candidate in "${candidates[@]}"; do
    "$candidate" -c 'import sys; print(*sys.version_info[:2], sys.executable)' 2>/dev/null || true
  done | sort -k1,1n -k2,2n | tail -n 1 | cut -d ' ' -f 3-
)
. tools/other-venv.sh

uv pip install --python "$other" --upgrade --editable '.[test]'
"$other" --version
NUMBA_CACHE_DIR=$scratch/numba "$other" -m pytest -q -p no:cacheprovider -n 2 --dist worksteal \
  --ignore tests/viewer "${@:-tests}"
