#!/usr/bin/env bash
# Checks that code written against a release compiles against the working tree.
#
#   scripts/checks/released_api.sh [--compile-only] [COMMIT]
#
# It compiles a client and the released command line against the new libraries. Then, unless told
# not to, it compares the two APIs with cargo-semver-checks, which takes long to install.
# CARGO_TARGET_DIR may name a folder where Burn is checked already.
set -euo pipefail

fail() { echo "error: $1" >&2; exit 1; }
stage() { printf '\n== %s\n' "$1"; }

trees=(old new)
if [ "${1:-}" = --compile-only ]; then
    trees=(new)
    shift
else
    cargo semver-checks --version || fail "run: cargo install --locked cargo-semver-checks"
fi
release=${1:-c4fbcb0}
checkout=$(cd "$(dirname "$0")/../.." && pwd)
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$checkout/target}

# cargo-semver-checks cannot follow a re-export into another crate, and takes these for removed.
# The client uses each by its released path.
reexported='rwgan_metrics::(DigitClassifier|Dinov2Size|Features)'

work=$(mktemp -d)
# The copies share the workspace's builds, which Cargo tells apart only by their files' times.
forget_builds() { cargo clean --quiet --workspace --manifest-path "$checkout/Cargo.toml"; }
trap 'forget_builds; rm -rf "$work"' EXIT
mkdir "$work"/{old,new}
git -C "$checkout" archive "$release" | tar --extract --directory "$work/old"
(cd "$checkout" && git ls-files -z --cached --others --exclude-standard | tar --create --null -T -) |
    tar --extract --directory "$work/new"
rm -r "$work/new/crates/cli" "$work/new/python"
sed -i 's/, "python"]/]/' "$work/new/Cargo.toml"
cp -r "$work/old/crates/cli" "$work/new/crates/cli"

# JSON is unstable in rustdoc. Allowing it for Cargo as a whole would build every dependency again.
printf '#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc "$@"\n' >"$work/rustdoc"
chmod +x "$work/rustdoc"
json="-Zunstable-options --output-format=json --document-private-items --document-hidden-items"

for tree in "${trees[@]}"; do
    stage "the client and the released command line, against the $tree libraries"
    forget_builds
    cd "$work/$tree"
    install -D "$checkout/scripts/checks/released_client.rs" crates/train/examples/client.rs
    cargo check --quiet --workspace --bins --example client
    [ "${#trees[@]}" = 2 ] || { stage "the released programs compile"; exit; }
    RUSTDOC="$work/rustdoc" RUSTDOCFLAGS="$json --cap-lints=allow" \
        cargo doc --quiet --workspace --lib --no-deps
    mv "$CARGO_TARGET_DIR"/doc/rwgan_*.json .
done

for old in "$work"/old/rwgan_*.json; do
    stage "cargo-semver-checks on $(basename "$old" .json)"
    cargo semver-checks --color never --release-type minor --baseline-rustdoc "$old" \
        --current-rustdoc "$work/new/$(basename "$old")" >"$work/report" && continue
    sed -n '/^Failed in:/,/^$/{/^  /p}' "$work/report" | tee "$work/breaks"
    [ -s "$work/breaks" ] || fail "cargo-semver-checks did not run"
    if grep --quiet --invert-match --extended-regexp " $reexported, previously" "$work/breaks"; then
        cat "$work/report"
        fail "the released API is broken"
    fi
    echo "These are only re-exports."
done
stage "the released API holds"
