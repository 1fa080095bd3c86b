# For the checks that need an environment of their own. Source this from the checkout's root.
# It leaves an empty one, whose Python is $other, in $scratch, which goes when the script ends.
python=$PWD/.venv/bin/python
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
other=$scratch/venv/bin/python
uv() { bash tools/uv.sh "$@"; }
unset PYTHONDONTWRITEBYTECODE  # uv compiles nothing ahead

uv venv --python "${base_python:-$python}" "$scratch/venv"
