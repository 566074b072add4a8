#!/usr/bin/env bash
# Trains on two hosts with four GPUs each. It needs a cluster, and has not been run on one.
#
#   cargo build --release --features cuda,mpi
#   sbatch scripts/slurm.sh cifar10 runs/cifar10
#
# Submit it again, on any number of hosts, to continue.
#
#SBATCH --job-name=rwgan
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=4
#SBATCH --time=12:00:00
# SIGTERM two minutes before the limit, so that the run ends with a checkpoint.
#SBATCH --signal=TERM@120
set -euo pipefail
usage="usage: sbatch scripts/slurm.sh CONFIG RUN [--set KEY=VALUE]..."
config=${1:?$usage}
run=${2:?$usage}
rwgan=${RWGAN:-target/release/rwgan}

# Each rank takes the next GPU of its host. Without --kill-on-bad-exit, the others would wait for
# one that was killed. A build against MPICH needs --mpi=pmi2.
srun --mpi=pmix --kill-on-bad-exit --cpus-per-task="$SLURM_CPUS_PER_TASK" \
    "$rwgan" train "$config" --out "$run" --resume --device cuda "${@:3}"
