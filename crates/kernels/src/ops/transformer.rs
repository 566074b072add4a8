//! The operations of a transformer that Burn is slow at.

use burn::tensor::Tensor;

use crate::bridge::{differentiable, is_tuned, to_array, to_tensor};
use crate::cpu::{attention, transformer as kernel};
use crate::plain;

/// `x` times the standard normal distribution function at `x`.
pub fn gelu<const D: usize>(x: Tensor<D>) -> Tensor<D> {
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&x) {
        return crate::gpu::gelu(x);
    }
    if !is_tuned(&x) {
        return plain::gelu(x);
    }
    differentiable([x.into()], |[x], [is_wanted]| {
        let kept = is_wanted.then(|| x.clone());
        (kernel::gelu(x), move |gradient| [kept.map(|x| kernel::gelu_pullback(gradient, &x))])
    })
}

/// The approximation of [`gelu`] by tanh, which some networks were trained with. Tuned for
/// inference only.
pub fn gelu_tanh<const D: usize>(x: Tensor<D>) -> Tensor<D> {
    if !is_tuned(&x) || x.is_tracked() {
        return plain::gelu_tanh(x);
    }
    to_tensor(kernel::gelu_tanh(to_array(x)))
}

/// Standardises each row, then applies `gain` and `shift`. Tuned for when those two are constant.
pub fn layer_norm(x: Tensor<2>, gain: Tensor<1>, shift: Tensor<1>, epsilon: f32) -> Tensor<2> {
    let is_frozen = !gain.is_tracked() && !shift.is_tracked();
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&x) && is_frozen {
        return crate::gpu::layer_norm(x, gain, shift, epsilon);
    }
    if !is_tuned(&x) || !is_frozen {
        return plain::layer_norm(x, gain, shift, epsilon);
    }
    let [gain, shift] = [gain, shift].map(to_array);
    differentiable([x.into()], |[x], _| {
        (kernel::layer_norm(&x, &gain, &shift, epsilon), move |gradient| {
            [Some(kernel::layer_norm_pullback(gradient, &x, &gain, epsilon))]
        })
    })
}

/// Scaled dot-product attention, from `[batch, tokens, 3 * width]` to `[batch, tokens, width]`.
///
/// Each token holds its query, key and value, each cut into `heads` equal parts.
pub fn self_attention(x: Tensor<3>, heads: usize) -> Tensor<3> {
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&x) {
        return crate::gpu::self_attention(x, heads);
    }
    if !is_tuned(&x) {
        return plain::self_attention(x, heads);
    }
    differentiable([x.into()], |[x], _| {
        (attention::apply(&x, heads), move |gradient| {
            [Some(attention::pullback(&gradient, &x, heads))]
        })
    })
}
