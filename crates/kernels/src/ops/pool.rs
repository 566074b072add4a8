//! Pooling.

use burn::tensor::Tensor;

use crate::bridge::{differentiable, is_tuned};
use crate::{Window, cpu, plain};

/// How the pixels under a window become one. Padding never takes part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pooling {
    /// The largest value.
    Max,
    /// The mean of the values that are inside the image.
    Mean,
}

/// Pools squares of `side` pixels, channel by channel. The mean is tuned for inference only.
pub fn pool2d(x: Tensor<4>, pooling: Pooling, side: usize, window: Window) -> Tensor<4> {
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&x)
        && (pooling, window.padding) == (Pooling::Mean, [0; 2])
        && x.dims()[1..3] == [side; 2]
    {
        return crate::formula([x], |[x]| x.mean_dims(&[1, 2]));
    }
    if !is_tuned(&x) || (x.is_tracked() && pooling == Pooling::Mean) {
        return plain::pool2d(x, pooling, side, window);
    }
    differentiable([x.into()], |[x], _| {
        let y = cpu::pool::pool(&x, pooling, side, window);
        (y.clone(), move |gradient| {
            [Some(cpu::pool::max_pullback(&gradient, [&x, &y], side, window))]
        })
    })
}
