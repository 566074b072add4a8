#!/usr/bin/env bash
# Builds this system's archive and wheel of a release, and tries both. It needs Rust and Python 3.11.
#
#   scripts/release.sh TAG FOLDER
set -euo pipefail
fail() { echo "error: $1" >&2; exit 1; }

[ $# = 2 ] || fail "give the tag and a new folder, such as v0.1.0 dist"
tag=$1
checkout=$(cd "$(dirname "$0")/.." && pwd)
version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$checkout/Cargo.toml")
[ "$tag" = "v$version" ] || fail "the tag is $tag, but Cargo.toml has the version $version"
mkdir "$2"
dist=$(cd "$2" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$checkout"

system=$(rustc --print host-tuple)
exe='' format=gztar
if [[ $system == *windows* ]]; then
    exe=.exe format=zip
    # So that neither the build needs NASM, nor the result Visual C++'s runtime.
    export AWS_LC_SYS_PREBUILT_NASM=1 RUSTFLAGS="-C target-feature=+crt-static"
fi

cargo build --release --locked
name="rwgan-$version-$system"
mkdir "$work/$name"
cp "${CARGO_TARGET_DIR:-target}/release/rwgan$exe" README.md LICENSE-* "$work/$name"
python3 -c 'import shutil, sys; shutil.make_archive(*sys.argv[1:])' "$dist/$name" $format "$work" "$name"

python3 -m venv "$work/venv"
export PATH="$work/venv/bin:$work/venv/Scripts:$PATH"
pip install --quiet --constraint .ci/requirements.txt maturin
maturin build --release --out "$dist"

cd "$work"
export RWGAN_CACHE="$work/cache" RWGAN_OFFLINE=1
"./$name/rwgan" train --set train.steps=8
"./$name/rwgan" sample runs/quickstart --out digits.png
"$checkout/scripts/checks/python.sh" "$dist"/*.whl
ls -l "$dist"
