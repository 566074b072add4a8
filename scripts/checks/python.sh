#!/usr/bin/env bash
# Installs the Python package into a new environment, and tests it and its stubs there.
#
#   scripts/checks/python.sh [WHEEL]
#
# Without a wheel it runs `pip install .` unoptimised, which reuses what `cargo test` has built in
# CARGO_TARGET_DIR.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

python3 -m venv "$work/venv"
export PATH="$work/venv/bin:$work/venv/Scripts:$PATH"
MATURIN_PEP517_ARGS="--profile dev" pip install --quiet "${1:-$checkout}" \
    --constraint "$checkout/.ci/requirements.txt" mypy pandas==3.1.2 pillow pytest==9.2.0

cd "$work"
PYTHONPATH="$checkout" pytest --quiet -p no:cacheprovider "$checkout/python/tests"
python -m mypy.stubtest rwgan._native
