#!/usr/bin/env bash
# Installs a wheel into a fresh environment outside the checkout, with no Rust on the PATH, and runs the package's tests.
# Usage: [PYTHON=python3.9] scripts/check_wheel.sh WHEEL
set -euo pipefail
wheel=$(realpath "$1")
tests=$(realpath "$(dirname "$0")/../python/tests")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

"${PYTHON:-python3}" -m venv venv
rest=
IFS=: read -ra folders <<< "$PATH"
for folder in "${folders[@]}"; do
    [[ -e $folder/cargo || -e $folder/rustc ]] || rest+=:$folder
done
PATH=$work/venv/bin$rest

pip install --quiet --disable-pip-version-check "$wheel" pytest pytest-xdist
fmureach --version
pytest --quiet -p no:cacheprovider "$tests"
pip install --quiet --disable-pip-version-check pandas
pytest --quiet -p no:cacheprovider "$tests" -k "table or tubes or text or docs"
