#!/usr/bin/env bash
# Links the `cuda` build, runs every command against a stand-in for the driver of a V100, an A100 and
# an H100, and assembles every kernel with NVIDIA's ptxas. It needs no GPU, but Linux on x86-64, Python
# and micromamba.
#
#   scripts/checks/cuda.sh [--only PRESET...] [--sm 70|80|90...]
#
# FEATURES chooses other Cargo features, such as cuda,wgpu.
set -euo pipefail
cd "$(dirname "$0")/../.."
cache="${XDG_CACHE_HOME:-$HOME/.cache}/rwgan-cuda"
mkdir -p "$cache"

if ! command -v c++ >/dev/null; then
    sudo=$([ "$(id -u)" = 0 ] || echo sudo)
    $sudo apt-get update -qq && $sudo apt-get install -qq --no-install-recommends g++
fi

# CubeCL's build downloads its own LLVM 23 from GitHub, unless it finds one here. conda-forge's 22
# has every function that it calls.
export XDG_DATA_HOME="$cache/share"
llvm="$XDG_DATA_HOME/tracel/tracel-llvm-23.1.0-4"
if [ ! -e "$llvm/.tracel-llvm-installed" ]; then
    command -v micromamba >/dev/null || { echo "install micromamba, which fetches LLVM" >&2; exit 1; }
    micromamba create --yes --quiet --prefix "$llvm" --channel conda-forge llvmdev=22.1.2 zlib libxml2-devel
    touch "$llvm/.tracel-llvm-installed"
fi
export LD_LIBRARY_PATH="$llvm/lib"

# NVIDIA's own package of ptxas and libdevice.
toolkit="$cache/nvcc/nvidia/cuda_nvcc"
if [ ! -x "$toolkit/bin/ptxas" ]; then
    python3 -m venv "$cache/venv"
    "$cache/venv/bin/pip" install --quiet --no-deps --target "$cache/nvcc" nvidia-cuda-nvcc-cu12==12.9.86
fi

CARGO_TARGET_DIR="$cache/target" cargo build --locked --profile gpu-check --features "${FEATURES:-cuda}"
rwgan="$cache/target/gpu-check/rwgan"
# A folder for each build, so that a check can be stopped and started again but counts no old kernel.
python3 -m scripts.checks.cuda_stand_in "$rwgan" "$toolkit" "$cache/$(sha256sum <"$rwgan" | head -c 12)" "$@"
