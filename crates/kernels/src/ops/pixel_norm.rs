//! Pixel normalisation.

use burn::tensor::Tensor;

use crate::bridge::{differentiable, is_tuned};
use crate::cpu::{Array, pixel_norm as kernel};
use crate::{Epilogue, plain};

/// `scale * x / sqrt(mean(x²) + epsilon)`, with the mean over each pixel's channels, and then an
/// `epilogue`.
///
/// Unlike [`batch_norm`](crate::batch_norm), it keeps the images of a batch apart.
pub fn pixel_norm(
    x: Tensor<4>,
    scale: Tensor<1>,
    epsilon: f32,
    epilogue: Epilogue<4>,
) -> Tensor<4> {
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&x) {
        return epilogue.after([x, scale.unsqueeze()], |[x, scale]| {
            x * (x.square().mean_dims(&[3]) + f64::from(epsilon)).sqrt().recip() * scale
        });
    }
    if !is_tuned(&x) {
        return epilogue.apply(plain::pixel_norm(x, scale, epsilon));
    }
    epilogue.apply(differentiable([x.into(), scale.into()], |[x, scale], _| {
        let y = kernel::apply(&x, &scale, epsilon);
        (y, move |gradient: Array| kernel::pullback(&gradient, &x, &scale, epsilon).map(Some))
    }))
}
