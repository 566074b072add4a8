//! Pixel normalisation.

use burn::tensor::Tensor;

use crate::bridge::{differentiable, is_tuned};
use crate::cpu::{Array, pixel_norm as kernel};
use crate::plain;

/// `scale * x / sqrt(mean(x²) + epsilon)`, with the mean over each pixel's channels.
///
/// Unlike [`batch_norm`](crate::batch_norm), it keeps the images of a batch apart.
pub fn pixel_norm(x: Tensor<4>, scale: Tensor<1>, epsilon: f32) -> Tensor<4> {
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&x) {
        return plain::spread(scale.unsqueeze(), x.dims()) * crate::gpu::unit_rows(x, epsilon);
    }
    if !is_tuned(&x) {
        return plain::pixel_norm(x, scale, epsilon);
    }
    differentiable([x.into(), scale.into()], |[x, scale], _| {
        let y = kernel::apply(&x, &scale, epsilon);
        (y, move |gradient: Array| kernel::pullback(&gradient, &x, &scale, epsilon).map(Some))
    })
}
