//! Bias and activation.

use burn::tensor::Tensor;

use crate::bridge::{differentiable, is_tuned, to_array};
use crate::cpu::{self, Array, column_sums};
use crate::plain;

/// A function applied to each value, whose slope can be told from its output.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Activation {
    /// No change.
    Identity,
    /// Multiplies negative values by the given slope, which is at least 0.
    LeakyRelu(f32),
    /// The hyperbolic tangent.
    Tanh,
}

impl Activation {
    /// Sets negative values to 0.
    pub const RELU: Self = Self::LeakyRelu(0.0);
}

/// `activation(x + bias)`, with one bias for each channel.
pub fn activate<const D: usize>(
    x: Tensor<D>,
    bias: Option<Tensor<1>>,
    activation: Activation,
) -> Tensor<D> {
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&x) {
        return crate::Epilogue::new(bias, activation).apply(x);
    }
    if !is_tuned(&x) {
        return plain::activate(x, bias, activation);
    }
    let bias = bias.unwrap_or_else(|| Tensor::zeros([x.dims()[D - 1]], &x.device().inner()));
    differentiable([x.into(), bias.into()], |[x, bias], [_, wants_bias]| {
        let y = cpu::activation::apply(x, &bias, activation);
        let kept = (activation != Activation::Identity).then(|| y.clone());
        (y, move |mut gradient: Array| {
            if let Some(y) = kept {
                gradient = cpu::activation::pullback(gradient, &y, activation);
            }
            let for_bias = wants_bias.then(|| column_sums(&gradient));
            [Some(gradient), for_bias]
        })
    })
}

/// Carries `gradient` back through the [`activate`] that returned `y`.
pub fn activation_pullback<const D: usize>(
    gradient: Tensor<D>,
    y: Tensor<D>,
    activation: Activation,
) -> Tensor<D> {
    #[cfg(feature = "gpu")]
    if let (true, Activation::LeakyRelu(slope)) = (crate::gpu::holds(&y), activation) {
        return crate::formula([gradient, y.inner()], |[gradient, y]| {
            gradient * y.leaky_slopes(y.graph.constant(slope.into()))
        });
    }
    // The kernel holds the slope constant, which is exact only for piecewise linear functions.
    if !is_tuned(&gradient) || !matches!(activation, Activation::LeakyRelu(_)) {
        return plain::activation_pullback(gradient, y, activation);
    }
    let y = to_array(y);
    differentiable([gradient.into()], |[gradient], _| {
        let scale = move |gradient: Array| cpu::activation::pullback(gradient, &y, activation);
        (scale(gradient), move |upstream| [Some(scale(upstream))])
    })
}
