//! The twins of the operations that only the pretrained networks use.

use burn::tensor::ops::{AvgPoolOptions, MaxPoolOptions};
use burn::tensor::{Tensor, activation, module};

use super::{CHANNELS_FIRST, CHANNELS_LAST};
use crate::{Pooling, Window};

/// The twin of [`crate::pool2d`].
pub fn pool2d(x: Tensor<4>, pooling: Pooling, side: usize, window: Window) -> Tensor<4> {
    let (x, stride) = (x.permute(CHANNELS_FIRST), [window.stride; 2]);
    let pooled = match pooling {
        Pooling::Max => {
            let options = MaxPoolOptions::new([side; 2]).with_stride(stride);
            module::max_pool2d(x, options.with_padding(window.padding))
        }
        Pooling::Mean => {
            let options = AvgPoolOptions::new([side; 2]).with_stride(stride);
            module::avg_pool2d(
                x,
                options.with_padding(window.padding).with_count_include_pad(false),
            )
        }
    };
    pooled.permute(CHANNELS_LAST)
}

/// The twin of [`Gelu::Exact`](crate::Gelu::Exact).
pub fn gelu<const D: usize>(x: Tensor<D>) -> Tensor<D> {
    activation::gelu(x)
}

/// The twin of [`Gelu::Tanh`](crate::Gelu::Tanh).
pub fn gelu_tanh<const D: usize>(x: Tensor<D>) -> Tensor<D> {
    activation::gelu_approximate(x)
}

/// The twin of [`crate::layer_norm`].
pub fn layer_norm(x: Tensor<2>, gain: Tensor<1>, shift: Tensor<1>, epsilon: f32) -> Tensor<2> {
    module::layer_norm(x, gain, Some(shift), epsilon.into())
}

/// The twin of [`crate::self_attention`].
pub fn self_attention(x: Tensor<3>, heads: usize) -> Tensor<3> {
    let [batch, tokens, channels] = x.dims();
    let (width, depth) = (channels / 3, channels / 3 / heads);
    let [query, key, value] = [0, 1, 2].map(|part| {
        let part = x.clone().narrow(2, part * width, width);
        part.reshape([batch, tokens, heads, depth]).swap_dims(1, 2)
    });
    let scores = query.matmul(key.transpose()) / (depth as f32).sqrt();
    activation::softmax(scores, 3).matmul(value).swap_dims(1, 2).reshape([batch, tokens, width])
}
