//! Generators and critics.
//!
//! A network is a description: it holds the [`WeightLayout`] of its weights, and is handed their values
//! on each pass. So its size is known before anything is allocated, and optimisers, averages and
//! checkpoints see one flat list of tensors.
//!
//! Images are `[batch, height, width, channels]`, scaled to `[-1, 1]`.

mod architecture;
mod augment;
mod conditional;
mod critic;
mod dcgan;
mod layers;
mod layout;
mod light;
mod mlp;
pub mod onnx;
mod projected;
mod random;
mod reweighting;
mod shard;
mod stylegan2;
mod trace;

use burn::tensor::Tensor;

use self::onnx::{Frozen, Symbol};

pub use architecture::{Architecture, CriticKind, GeneratorKind, Kind, Networks, SizeError};
pub use augment::{Augmentation, Change, Changes};
pub use conditional::CLASS_WEIGHT;
pub use critic::Critic;
pub use layout::{Slot, WeightLayout, Weights};
pub use projected::{Mixer, TokenMixer};
pub use random::Random;
pub use reweighting::Reweighter;
pub use shard::Shard;
pub use trace::{Traced, input_gradient};

/// A network from random numbers to images.
pub trait Generator: Send + Sync {
    /// The names, shapes and initial values of its weights.
    fn layout(&self) -> &WeightLayout;

    /// All of the random numbers that make one image.
    fn draw(&self, random: &mut Random) -> Vec<f32>;

    /// As [`Self::draw`], with whatever only training uses, such as style mixing.
    fn draw_for_training(&self, random: &mut Random) -> Vec<f32> {
        self.draw(random)
    }

    /// Whether an image depends on the rest of its batch in training, as under batch normalisation.
    fn couples_batch(&self) -> bool {
        true
    }

    /// One image for each row of `latents`, which come from [`Self::draw`]. For
    /// [conditional networks](Architecture::conditional_networks), each row goes on with its class:
    /// a 1 among zeros.
    fn generate(&self, parameters: &[Tensor<1>], mode: Mode<'_>, latents: Tensor<2>) -> Tensor<4>;

    /// As [`Self::generate`], and if the network has styles, the gradient of `images * probe` with
    /// respect to them.
    fn generate_probed(
        &self,
        parameters: &[Tensor<1>],
        mode: Mode<'_>,
        latents: Tensor<2>,
        _probe: Tensor<4>,
    ) -> (Tensor<4>, Option<Tensor<3>>) {
        (self.generate(parameters, mode, latents), None)
    }

    /// The steps of [`Self::generate`] as part of an ONNX graph, if they can be written so.
    fn export<'g>(&self, _frozen: Frozen<'_>, _latents: Symbol<'g, 2>) -> Option<Symbol<'g, 4>> {
        None
    }
}

/// What a generator does with its running statistics.
pub enum Mode<'a> {
    /// Normalise by the statistics of the shard's whole batch, and fold them into the running ones.
    Train(&'a mut [Tensor<1>], &'a mut Shard),
    /// Normalise by the running statistics, so that an image does not depend on its batch.
    Sample {
        /// The running statistics.
        statistics: &'a [Tensor<1>],
        /// Scales each latent's or style's distance from the mean. 1 changes nothing.
        truncation: f32,
    },
}

impl Mode<'_> {
    /// Truncates latents whose mean is 0.
    fn truncate(&self, latents: Tensor<2>) -> Tensor<2> {
        match self {
            Self::Train(..) => latents,
            Self::Sample { truncation, .. } => latents * *truncation,
        }
    }
}
