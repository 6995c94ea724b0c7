#!/usr/bin/env bash
# Installs a wheel of this checkout with other versions of its dependencies, runs a study outside
# the checkout, and then some tests: versions.sh lowest-direct|highest PYTHON TEST...
set -euo pipefail
resolution=$1 python=$2
shift 2
root=$(cd "$(dirname "$0")/../.." && pwd)
venv=$root/build/$resolution
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

uv venv --quiet --clear --python "$python" "$venv"
export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH
unset PYTHONDONTWRITEBYTECODE  # or every process would compile all its libraries
uv pip install --quiet --resolution "$resolution" --only-binary :all: \
    --requirements "$root/pyproject.toml" --extra s3 --extra slurm --extra ssh
uv pip install --quiet pytest pytest-xdist hypothesis joblib jsonschema filelock
uv pip install --quiet --no-deps --reinstall "$root"

cd "$work"
python --version
ruinlab init
ruinlab run study.yaml
ruinlab report study.zarr

cd "$root"
pytest -q -n 2 --dist loadfile -p no:cacheprovider "$@"
