#!/usr/bin/env bash
# Builds rwgan for Windows on an x86-64 Debian, and under Wine runs its tests and then trains, kills
# and resumes a run. Wine is not Windows: its rules for open files differ, for one.
#
#   scripts/checks/windows.sh [ARGUMENTS OF cargo test]
set -euo pipefail
cd "$(dirname "$0")/../.."
cache="${XDG_CACHE_HOME:-$HOME/.cache}/rwgan-windows"
target=x86_64-pc-windows-gnu

packages=(g++-mingw-w64-x86-64 nasm rsync wine wine64)
if ! dpkg -s "${packages[@]}" >/dev/null 2>&1; then
    sudo=$([ "$(id -u)" = 0 ] || echo sudo)
    $sudo apt-get update -qq && $sudo apt-get install -qq --no-install-recommends "${packages[@]}"
fi
rustup target add "$target"

export WINEPREFIX="$cache/wine" WINEDEBUG=-all LC_ALL=C.UTF-8
wine=/usr/lib/wine/wine64
mkdir -p "$cache"
[ -d "$WINEPREFIX" ] || "$wine" wineboot --init

# Rust takes its random numbers from a function that Wine 8 lacks.
random="$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll"
[ -e "$random" ] || x86_64-w64-mingw32-gcc -shared -o "$random" -x c - <<'END'
#include <windows.h>
#include <ntsecapi.h>
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T len) { return RtlGenRandom(data, len); }
END

# The files as Git for Windows checks them out, where a link is a file that holds its target.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
GIT_INDEX_FILE="$work/index" git add --all
GIT_INDEX_FILE="$work/index" git -c core.symlinks=false -c core.autocrlf=true \
    checkout-index --all --prefix="$work/checkout/"
rsync --recursive --checksum --delete "$work/checkout" "$cache"
cd "$cache/checkout"

export CARGO_TARGET_DIR="$cache/target" CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER="$wine"
cargo test --locked --target "$target" --tests --no-fail-fast "$@"

cd "$work"
rwgan=("$wine" "$CARGO_TARGET_DIR/$target/debug/rwgan.exe")
train=(train quickstart --set train.steps=400 --set train.checkpoint_every=50)
"${rwgan[@]}" "${train[@]}" --out whole
"${rwgan[@]}" "${train[@]}" --out "the killed" &
until [ -e "the killed/checkpoints/step-00000100.safetensors" ]; do kill -0 $! && sleep 0.05; done
kill -KILL $!
wait $! || true
[ ! -e "the killed/checkpoints/step-00000400.safetensors" ]
"${rwgan[@]}" train --resume --out "the killed"
cmp whole/generator.safetensors "the killed/generator.safetensors"
echo "The killed run resumed to the same generator."
