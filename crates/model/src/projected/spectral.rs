//! Spectral normalisation (Miyato et al. 2018), as PyTorch's `parametrizations.spectral_norm`.

use burn::tensor::Tensor;
use rwgan_kernels::{power_step, spectral_norm};

use crate::layout::{Init, Parameter};
use crate::{Layout, Weights};

/// A convolution's weight, which is used divided by its largest singular value.
pub(super) struct SpectralWeight {
    pub(super) weight: Parameter<4>,
    /// The running estimates of the singular vectors, on the side of the inputs and the outputs.
    v: usize,
    u: usize,
}

impl SpectralWeight {
    pub(super) fn new(layout: &mut Layout, name: &str, dims: [usize; 4]) -> Self {
        let (inputs, outputs) = (dims[0] * dims[1] * dims[2], dims[3]);
        let weight = layout.parameter(format!("{name}.weight"), dims, Init::like_pytorch(inputs));
        let mut vector = |part, len: usize| {
            let init = Init::Normal { mean: 0.0, deviation: (len as f32).sqrt().recip() };
            layout.statistic(format!("{name}.{part}"), len, init)
        };
        Self { weight, v: vector("v", inputs), u: vector("u", outputs) }
    }

    /// One step of the power method.
    pub(super) fn iterate(&self, Weights { parameters, statistics }: &mut Weights) {
        let vectors = power_step(self.matrix(parameters), statistics[self.v].clone().unsqueeze());
        [statistics[self.v], statistics[self.u]] = vectors.map(|row| row.reshape([-1]));
    }

    /// Divides the weight by its largest singular value, as estimated.
    pub(super) fn normalize(&self, parameters: &mut [Tensor<1>], statistics: &[Tensor<1>]) {
        let vectors = [self.v, self.u].map(|index| statistics[index].clone().unsqueeze());
        let normalized = spectral_norm(self.matrix(parameters), vectors);
        self.weight.set(parameters, normalized.reshape([-1]));
    }

    fn matrix(&self, parameters: &[Tensor<1>]) -> Tensor<2> {
        self.weight.of(parameters).flatten(0, 2)
    }
}
