#!/usr/bin/env bash
# Type-checks the workspace for macOS on Apple's processors, from any system. Nothing is linked or run.
set -euo pipefail
cd "$(dirname "$0")/../.."
target=aarch64-apple-darwin
rustup target add "$target"

# Two dependencies compile C, which takes Apple's headers. Checking needs none of their output.
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/rwgan-macos}"
mkdir -p "$CARGO_TARGET_DIR"
idle="$CARGO_TARGET_DIR/idle-cc"
cat >"$idle" <<'END'
#!/bin/sh
for argument; do
    case $argument in
        '-?') exit 1 ;; # Only Microsoft's compiler answers this.
        *.o | *.a) : >"$argument" ;;
    esac
done
END
chmod +x "$idle"
CC_aarch64_apple_darwin="$idle" AR_aarch64_apple_darwin="$idle" \
    cargo clippy --locked --workspace --all-targets --target "$target" -- -D warnings
