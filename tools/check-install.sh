#!/usr/bin/env bash
# Install the plugin outside the checkout, from a wheel and from git, and run it in napari.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
python=$checkout/.venv/bin/python
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
"$python" -m build --outdir dist "$checkout" >build.log 2>&1 || { cat build.log; exit 1; }
for source in "$scratch"/dist/*.whl "git+file://$checkout"; do
  rm -rf site
  "$python" -m pip install --quiet --no-deps --target site "$source"
  PYTHONPATH=$scratch/site "$python" -m pytest -q -p no:cacheprovider -o pythonpath= \
    "$checkout/tests/viewer/test_manifest.py" --installed-in "$scratch/site"
done
