#!/usr/bin/env bash
# Installs rwgan from git and from its packaged crates, and uses each from an empty folder.
#
#   scripts/checks/install.sh [--debug] [--target-dir DIR]
#
# With both options, and a folder that `cargo test` has used, Burn is not built again. The
# workspace's own crates are removed from that folder.
set -euo pipefail

fail() { echo "error: $1" >&2; exit 1; }
stage() { printf '\n== %s (at %d s)\n' "$1" "$SECONDS"; }

checkout=$(cd "$(dirname "$(readlink -f "$0")")/../.." && pwd)
crate_limit=$((10 * 1024 * 1024)) # the most that the public registry takes
profile=release
target="$checkout/target"
while [ $# -gt 0 ]; do
    case "$1" in
        --debug) profile=dev; shift ;;
        --target-dir) target="${2:?--target-dir needs a folder}"; shift 2 ;;
        *) fail "the options are --debug and --target-dir DIR, not $1" ;;
    esac
done
build=(--quiet --locked --profile "$profile" --target-dir "$target")
export CARGO_INCREMENTAL=0

# Cargo takes a git checkout for unchanging, and would reuse any earlier build of these crates.
forget_builds() { cargo clean "${build[@]}" --workspace --manifest-path "$checkout/Cargo.toml"; }

work=$(mktemp -d)
source="$work/rwgan-check-$$"
forget_source() { rm -rf "$source" "${CARGO_HOME:-$HOME/.cargo}"/git/{db,checkouts}/rwgan-check-$$-*; }
trap 'forget_source; forget_builds; rm -rf "$work"' EXIT

# The files as they are now, committed or not.
snapshot() {
    mkdir "$source"
    (
        cd "$checkout"
        git ls-files -z --cached --others --exclude-standard |
            tar --create --null --ignore-failed-read --files-from -
    ) | tar --extract --directory "$source"
    git -C "$source" init --quiet
    git -C "$source" add --all --force
    git -C "$source" -c user.name=check -c user.email=check@example.invalid \
        -c commit.gpgsign=false commit --quiet --no-verify --message snapshot
}

# Unpacks the crates, and writes a config in which they stand in for the registry's.
package() {
    cargo package --quiet --locked --workspace --exclude rwgan-python --no-verify \
        --manifest-path "$source/Cargo.toml" --target-dir "$work/target"
    # Packages lose the workspace's profiles, without which nothing built earlier would be reused.
    sed -n '/^\[profile/,$p' "$source/Cargo.toml" >"$work/config.toml"
    echo '[patch.crates-io]' >>"$work/config.toml"
    for crate in "$work"/target/package/*.crate; do
        name=$(basename "$crate" | sed -E 's/-[0-9]+\.[0-9]+\.[0-9]+.*//')
        size=$(wc -c <"$crate")
        echo "$name: $((size / 1024)) KiB"
        [ "$size" -le "$crate_limit" ] || fail "$name is too large to publish"
        mkdir -p "$work/crates/$name"
        tar --extract --strip-components 1 --file "$crate" --directory "$work/crates/$name"
        for file in README.md LICENSE-MIT LICENSE-APACHE; do
            cmp --silent "$checkout/$file" "$work/crates/$name/$file" ||
                fail "$name lacks $file; set readme.workspace and link the licences, as other crates do"
        done
        [ "$name" = rwgan-cli ] || echo "$name.path = '$work/crates/$name'" >>"$work/config.toml"
    done
}

use() (
    rwgan="$work/$1/bin/rwgan"
    mkdir "$work/$1/empty"
    cd "$work/$1/empty"
    export RWGAN_CACHE="$work/$1/cache" RWGAN_OFFLINE=1
    for preset in "$checkout"/configs/*.toml; do
        "$rwgan" config "$(basename "$preset" .toml)" | cmp - "$preset"
    done
    "$rwgan" train --set train.steps=8
    "$rwgan" sample runs/quickstart --out digits.png
    "$rwgan" fid mnist-10k runs/quickstart --features digits --count 130 --json | grep '"fid":[0-9]'
    "$rwgan" report runs/quickstart --out report.html
    [ -s digits.png ] && [ -s report.html ]
)

stage "packaging"
snapshot
package

stage "installing from git"
forget_builds
cargo install "${build[@]}" --git "file://$source" rwgan-cli --root "$work/git"
forget_source

stage "installing from the packages"
# Points the packaged lock file at the unpacked crates, and keeps every other version.
cargo --config "$work/config.toml" update --quiet --workspace \
    --manifest-path "$work/crates/rwgan-cli/Cargo.toml"
cargo --config "$work/config.toml" install "${build[@]}" --path "$work/crates/rwgan-cli" \
    --root "$work/packaged"
rm -rf "$work/crates"

for install in git packaged; do
    stage "using the $install install"
    use "$install"
done
stage "done"
