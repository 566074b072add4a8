#!/usr/bin/env bash
# Trains narrow convolutional models on CIFAR-10 with 20% MNIST mixed in, with and without
# robustness, and prints their evaluations. Runs that are already in FOLDER are resumed.
#
#   scripts/experiments/learning.sh FOLDER CIFAR_SOURCE [dcgan|stylegan2]...
set -euo pipefail
rwgan=${RWGAN:-target/release/rwgan}
folder=${1:?give a folder for the runs} source=${2:?give the path of CIFAR-10, or cifar10}
shift 2

common=("data.source=$source" contamination.source=mnist-10k contamination.fraction=0.2
    evaluation.features=dinov2 evaluation.count=400 train.average=0.99 train.checkpoint_every=500)
dcgan=(model.width=16 objective.kind=one-sided train.batch_size=64 train.critic_steps=3
    optimizer.learning_rate=6e-4 train.steps=9000 train.sample_every=750 evaluation.every=3000)
stylegan2=(train.batch_size=16 penalty.path_length_after=500 train.steps=4500 evaluation.every=1500)

for model in ${@:-dcgan stylegan2}; do
    case $model in
        dcgan) preset=cifar10 settings=("${common[@]}" "${dcgan[@]}") ;;
        stylegan2) preset=folder settings=("${common[@]}" "${stylegan2[@]}") ;;
        *) echo "unknown model $model" >&2 && exit 2 ;;
    esac
    for eps in 0.25 0; do
        run=$folder/$model-$eps
        "$rwgan" train $preset "${settings[@]/#/--set=}" --set=objective.eps=$eps --out "$run" --resume >&2
        echo "$run"
        grep outlier_share "$run/metrics.jsonl"
    done
done
