#!/usr/bin/env bash
# Run the viewer's tests on the oldest napari that is supported.
# Arguments name the tests to run in place of all.
set -euo pipefail
cd "$(dirname "$0")/.."
. tools/other-venv.sh

# With the same numba, the compiled kernels serve both environments.
numba=$("$python" -m pip freeze | grep '^numba==')
uv pip install --python "$other" 'napari[pyqt6]==0.6.0' "$numba" pytest-qt pytest-xvfb --editable '.[test]'
"$other" -m pytest -q -p no:cacheprovider -n 2 --dist worksteal "${@:-tests/viewer}"
