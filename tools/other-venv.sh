# For the checks that need an environment of their own. Source this from the checkout's root.
# It leaves an empty one, whose Python is $other, in $scratch, which goes when the script ends.
python=$PWD/.venv/bin/python
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
other=$scratch/venv/bin/python
uv() { "$python" -m uv --quiet "$@"; }

# uv does not read pip's settings.
index=${PIP_INDEX_URL:-$("$python" -m pip config list | sed -nE "s/^(global|install)\.index-url='(.*)'$/\2/p" | tail -n 1)}
[ -z "$index" ] || export UV_DEFAULT_INDEX=${UV_DEFAULT_INDEX:-${UV_INDEX_URL:-$index}}

uv venv --python "$python" "$scratch/venv"
