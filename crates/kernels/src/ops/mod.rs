//! The public operations. Each chooses between its kernels and its plain twin.

pub(crate) mod activation;
pub(crate) mod adam;
pub(crate) mod batch_norm;
pub(crate) mod conv;
pub(crate) mod epilogue;
pub(crate) mod frozen;
pub(crate) mod linear;
pub(crate) mod modulate;
pub(crate) mod pixel_norm;
pub(crate) mod pixels;
pub(crate) mod pool;
pub(crate) mod resample;
pub(crate) mod slice;
pub(crate) mod spectral;
pub(crate) mod stack;
pub(crate) mod tangent;
pub(crate) mod transformer;

use burn::tensor::Tensor;

use crate::bridge::differentiable;
use crate::cpu::Array;

/// An operation on the CPU that is linear in `x` and in `weight`.
///
/// `x_gradient` takes the output's gradient and the weight; `weight_gradient` takes the output's
/// gradient and `x`.
pub(crate) fn bilinear<const D: usize>(
    [x, weight]: [Tensor<D>; 2],
    forward: impl FnOnce(&Array, &Array) -> Array,
    x_gradient: impl FnOnce(&Array, &Array) -> Array + Send + 'static,
    weight_gradient: impl FnOnce(&Array, &Array) -> Array + Send + 'static,
) -> Tensor<D> {
    differentiable([x.into(), weight.into()], |[x, weight], [wants_x, wants_weight]| {
        let output = forward(&x, &weight);
        let (x, weight) = (wants_weight.then_some(x), wants_x.then_some(weight));
        (output, move |gradient: Array| {
            let for_weight = x.map(|x| weight_gradient(&gradient, &x));
            [weight.map(|weight| x_gradient(&gradient, &weight)), for_weight]
        })
    })
}
