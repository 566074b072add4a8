# rwgan for NVIDIA GPUs from the V100 on. This recipe is untried: it has never been built or run.
#
#   docker build --file Containerfile --tag rwgan .
#   docker run --rm --gpus all --volume "$PWD:/data" rwgan devices --check cifar10
#
# The host needs NVIDIA's driver, 525 or newer (for a V100 at most 580), and its container toolkit.

# The build downloads LLVM from GitHub. This image has the C and C++ compilers that it needs.
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked --features cuda

FROM nvidia/cuda:12.9.1-devel-ubuntu24.04 AS toolkit

# Of the toolkit, only libdevice is needed at run time.
FROM nvidia/cuda:12.9.1-base-ubuntu24.04
COPY --from=toolkit /usr/local/cuda/nvvm/libdevice /usr/local/cuda/nvvm/libdevice
COPY --from=build /source/target/release/rwgan /usr/local/bin/
# The base image asks for a driver as new as its toolkit, which rwgan does not need.
ENV NVIDIA_REQUIRE_CUDA="cuda>=12.0"
# On the volume, so that downloads and compiled kernels outlast the container.
ENV RWGAN_CACHE=/data/.rwgan-cache
WORKDIR /data
ENTRYPOINT ["rwgan"]
