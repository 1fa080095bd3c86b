#!/usr/bin/env bash
# Install the plugin outside the checkout, from a wheel and from git, and run it in napari.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
python=$checkout/.venv/bin/python
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
"$python" -m build --outdir dist "$checkout" >build.log 2>&1 || { cat build.log; exit 1; }

# Install from a source, and run the tests that the further arguments pick.
check() {
  rm -rf site
  "$python" -m pip install --quiet --no-deps --target site "$1"
  PYTHONPATH=$scratch/site "$python" -m pytest -q -p no:cacheprovider -o pythonpath= \
    "$checkout/tests/viewer/test_manifest.py" --installed-in "$scratch/site" "${@:2}"
}
check "$scratch"/dist/*.whl
check "git+file://$checkout" -k has_a_widget
