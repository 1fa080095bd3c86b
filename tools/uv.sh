#!/usr/bin/env bash
# Run the uv of .venv, on the index that pip uses.
set -euo pipefail
python=$(dirname "$0")/../.venv/bin/python

# uv does not read pip's settings.
index=${PIP_INDEX_URL:-$("$python" -m pip config list | sed -nE "s/^(global|install)\.index-url='(.*)'$/\2/p" | tail -n 1)}
[ -z "$index" ] || export UV_DEFAULT_INDEX=${UV_DEFAULT_INDEX:-${UV_INDEX_URL:-$index}}
exec "$python" -m uv --quiet "$@"
