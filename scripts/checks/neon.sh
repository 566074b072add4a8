#!/usr/bin/env bash
# Checks the NEON kernels against their plain twins, on an x86-64 Debian under qemu-user. This shows
# that they are right, and nothing about their speed.
set -euo pipefail
cd "$(dirname "$0")/../.."

packages=(qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross)
if ! dpkg -s "${packages[@]}" >/dev/null 2>&1; then
    sudo=$([ "$(id -u)" = 0 ] || echo sudo)
    $sudo apt-get update -qq && $sudo apt-get install -qq --no-install-recommends "${packages[@]}"
fi
rustup target add aarch64-unknown-linux-gnu

export CARGO_TARGET_DIR="${XDG_CACHE_HOME:-$HOME/.cache}/rwgan-neon"
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu"
# Unoptimised, gemm-f16 uses instructions that the plain target lacks.
cargo test --locked --config profile.dev.package.gemm-f16.opt-level=3 \
    --target aarch64-unknown-linux-gnu --package rwgan-kernels --test twins "$@"
