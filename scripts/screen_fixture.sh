#!/usr/bin/env bash
# Stores the verdicts of a screened run, which every later release must still read.
# Run it once for each new version of screen.json, and never change an older folder.
#
#   scripts/screen_fixture.sh crates/train/tests/fixtures/screened/v1
set -euo pipefail
rwgan=${RWGAN:-target/release/rwgan}
folder=${1:?give a new folder for the verdicts}

run=$(mktemp -d)
trap 'rm -r "$run"' EXIT
"$rwgan" train quickstart --set contamination.fraction=0.002 --set screen.enabled=true \
    --set train.steps=1 --out "$run"
mkdir -p "$folder"
cp --no-clobber "$run"/{config.toml,screen.json} "$folder"
