//! The block that DINOv2 and both of SigLIP's towers are made of.

use burn::tensor::Tensor;
use burn::tensor::activation::silu;
use rwgan_kernels::{FrozenLinear, Gelu, layer_norm, self_attention};

use super::layers::weight_and_bias;
use crate::Result;
use crate::weights::Weights;

pub(super) const HEAD_WIDTH: usize = 64;
/// The tokens in a batch: enough to fill the matrix products, and few enough to stay in the cache.
pub(super) const BATCH_TOKENS: usize = 2048;
const NORM_EPSILON: f32 = 1e-6;

/// Attention and then an MLP, each normalised first and added to its input.
pub(super) struct Block {
    pub(super) attention_norm: Norm,
    pub(super) query_key_value: FrozenLinear,
    pub(super) attention_output: FrozenLinear,
    pub(super) mlp_norm: Norm,
    pub(super) mlp_input: FrozenLinear,
    /// Without one, the MLP is gated by SwiGLU.
    pub(super) gelu: Option<Gelu>,
    pub(super) mlp_output: FrozenLinear,
}

/// Layer normalisation.
pub(super) struct Norm((Tensor<1>, Tensor<1>));

impl Block {
    /// `x` has a row for each of the `tokens` of each sequence.
    pub(super) fn forward(&self, x: Tensor<2>, tokens: usize) -> Tensor<2> {
        self.mlp(self.attention_output.add_to(x.clone(), self.attend(x, tokens)))
    }

    /// As [`Self::forward`], for one `token` of each sequence.
    pub(super) fn forward_at(&self, x: Tensor<2>, tokens: usize, token: usize) -> Tensor<2> {
        let attended = pick(self.attend(x.clone(), tokens), tokens, token);
        self.mlp(self.attention_output.add_to(pick(x, tokens, token), attended))
    }

    /// A row for each sequence, from a block whose query is the same for every token.
    pub(super) fn pool(&self, x: Tensor<2>, tokens: usize) -> Tensor<2> {
        self.mlp(self.attention_output.apply(pick(self.attend(x, tokens), tokens, 0)))
    }

    fn attend(&self, x: Tensor<2>, tokens: usize) -> Tensor<2> {
        let [rows, width] = x.dims();
        let projected = self.query_key_value.apply(self.attention_norm.forward(x));
        let by_sequence = projected.reshape([rows / tokens, tokens, 3 * width]);
        self_attention(by_sequence, width / HEAD_WIDTH).reshape([rows, width])
    }

    fn mlp(&self, x: Tensor<2>) -> Tensor<2> {
        let normalized = self.mlp_norm.forward(x.clone());
        let hidden = match self.gelu {
            Some(gelu) => self.mlp_input.activated(normalized, gelu),
            None => swiglu(self.mlp_input.apply(normalized)),
        };
        self.mlp_output.add_to(x, hidden)
    }
}

fn swiglu(x: Tensor<2>) -> Tensor<2> {
    let half = x.dims()[1] / 2;
    silu(x.clone().narrow(1, 0, half)) * x.narrow(1, half, half)
}

/// The row of one `token` of each sequence of `tokens`.
fn pick(x: Tensor<2>, tokens: usize, token: usize) -> Tensor<2> {
    let [rows, width] = x.dims();
    x.reshape([rows / tokens, tokens * width]).narrow(1, token * width, width)
}

impl Norm {
    pub(super) fn load(weights: &mut Weights, name: &str, width: usize) -> Result<Self> {
        weight_and_bias(weights, name, [width]).map(Self)
    }

    pub(super) fn forward(&self, x: Tensor<2>) -> Tensor<2> {
        let (gain, shift) = self.0.clone();
        layer_norm(x, gain, shift, NORM_EPSILON)
    }
}
