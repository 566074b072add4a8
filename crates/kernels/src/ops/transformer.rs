//! The operations of a transformer that Burn's CPU backend is slow at.

use burn::tensor::Tensor;

use crate::bridge::{is_tuned, to_array, to_tensor};
use crate::{cpu, plain};

/// `x` times the standard normal distribution function at `x`. Tuned for inference only.
pub fn gelu<const D: usize>(x: Tensor<D>) -> Tensor<D> {
    if !is_tuned(&x) || x.is_tracked() {
        return plain::gelu(x);
    }
    to_tensor(cpu::transformer::gelu(to_array(x)))
}

/// The approximation of [`gelu`] by tanh, which some networks were trained with.
pub fn gelu_tanh<const D: usize>(x: Tensor<D>) -> Tensor<D> {
    if !is_tuned(&x) || x.is_tracked() {
        return plain::gelu_tanh(x);
    }
    to_tensor(cpu::transformer::gelu_tanh(to_array(x)))
}

/// Scaled dot-product attention, from `[batch, tokens, 3 * width]` to `[batch, tokens, width]`.
///
/// Each token holds its query, key and value, each cut into `heads` equal parts. Tuned for
/// inference only.
pub fn self_attention(x: Tensor<3>, heads: usize) -> Tensor<3> {
    if !is_tuned(&x) || x.is_tracked() {
        return plain::self_attention(x, heads);
    }
    to_tensor(cpu::transformer::self_attention(&to_array(x), heads))
}
