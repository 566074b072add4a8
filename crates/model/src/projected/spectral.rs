//! Spectral normalisation (Miyato et al. 2018), as PyTorch's `parametrizations.spectral_norm`.

use std::iter::zip;

use burn::tensor::Tensor;
use rwgan_kernels::{power_step, spectral_norm};

use crate::layout::{Init, Parameter};
use crate::{WeightLayout, Weights};

/// A convolution's weight, which is used divided by its largest singular value.
pub(super) struct SpectralWeight {
    pub(super) weight: Parameter<4>,
    /// The running estimates of the singular vectors, on the side of the inputs and the outputs.
    v: usize,
    u: usize,
}

impl SpectralWeight {
    pub(super) fn new(layout: &mut WeightLayout, name: &str, dims: [usize; 4]) -> Self {
        let (inputs, outputs) = (dims[0] * dims[1] * dims[2], dims[3]);
        let weight = layout.parameter(format!("{name}.weight"), dims, Init::like_pytorch(inputs));
        let mut vector = |part, len: usize| {
            let init = Init::Normal { mean: 0.0, deviation: (len as f32).sqrt().recip() };
            layout.statistic(format!("{name}.{part}"), len, init)
        };
        Self { weight, v: vector("v", inputs), u: vector("u", outputs) }
    }
}

/// One step of the power method for each of `weights`.
pub(super) fn iterate(
    weights: &[&SpectralWeight],
    Weights { parameters, statistics }: &mut Weights,
) {
    statistics.update(|statistics| {
        let [mut v, mut u] = vectors(weights, statistics);
        power_step(&matrices(weights, parameters), [&mut v, &mut u]);
        for (weight, vectors) in zip(weights, zip(v, u)) {
            (statistics[weight.v], statistics[weight.u]) = vectors;
        }
    });
}

/// Divides each of `weights` by its largest singular value, as estimated.
pub(super) fn normalize(
    weights: &[&SpectralWeight],
    parameters: &mut [Tensor<1>],
    statistics: &[Tensor<1>],
) {
    let (mut matrices, [v, u]) = (matrices(weights, parameters), vectors(weights, statistics));
    spectral_norm(&mut matrices, [&v, &u]);
    zip(weights, matrices).for_each(|(it, matrix)| parameters[it.weight.index()] = matrix);
}

fn matrices(weights: &[&SpectralWeight], parameters: &[Tensor<1>]) -> Vec<Tensor<1>> {
    weights.iter().map(|it| parameters[it.weight.index()].clone()).collect()
}

fn vectors(weights: &[&SpectralWeight], statistics: &[Tensor<1>]) -> [Vec<Tensor<1>>; 2] {
    [0, 1].map(|side| weights.iter().map(|it| statistics[[it.v, it.u][side]].clone()).collect())
}
