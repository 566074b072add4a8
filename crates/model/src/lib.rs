//! Generators and critics.
//!
//! A network is a description: it holds the [`Layout`] of its weights, and is handed their values
//! on each pass. So its size is known before anything is allocated, and optimisers, averages and
//! checkpoints see one flat list of tensors.
//!
//! Images are `[batch, height, width, channels]`, scaled to `[-1, 1]`.

mod architecture;
mod augment;
mod conditional;
mod dcgan;
mod layers;
mod layout;
mod light;
mod mlp;
mod projected;
mod random;
mod reweighting;
mod shard;
mod stylegan2;
mod trace;

use burn::tensor::Tensor;

pub use architecture::{Architecture, CriticKind, GeneratorKind, Kind, Networks, SizeError};
pub use augment::{Augmentation, Change};
pub use conditional::CLASS_WEIGHT;
pub use layout::{Layout, Slot, Weights};
pub use projected::Mixer;
pub use random::Random;
pub use reweighting::Reweighter;
pub use shard::Shard;
pub use trace::{Traced, input_gradient};

/// A network from random numbers to images.
pub trait Generator: Send + Sync {
    /// The names, shapes and initial values of its weights.
    fn layout(&self) -> &Layout;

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
}

/// A network from images to scores. A projected critic takes a [`Mixer`]'s features for images.
pub trait Critic: Send + Sync {
    /// The names, shapes and initial values of its weights.
    fn layout(&self) -> &Layout;

    /// Brings its running statistics up to date with its parameters, before each update.
    fn update_statistics(&self, _weights: &mut Weights) {}

    /// The parameters as the methods below take them: spectrally normalised, if the critic is.
    fn normalize(&self, parameters: &[Tensor<1>], _statistics: &[Tensor<1>]) -> Vec<Tensor<1>> {
        parameters.to_vec()
    }

    /// One score for each image.
    fn score(&self, parameters: &[Tensor<1>], images: Traced<4>) -> Traced<1>;

    /// A row for each image, whose mean is its score. A critic that judges parts of an image has
    /// one logit for each part.
    fn logits(&self, parameters: &[Tensor<1>], images: Traced<4>) -> Traced<2> {
        let [batch, ..] = images.dims();
        self.score(parameters, images).reshape([batch, 1])
    }

    /// As [`Self::logits`], for images that are said to be of `classes`, which are one-hot rows.
    /// Only a [conditional](Architecture::conditional_networks) critic looks at them.
    fn logits_given(
        &self,
        parameters: &[Tensor<1>],
        images: Traced<4>,
        _classes: Option<Tensor<2>>,
    ) -> Traced<2> {
        self.logits(parameters, images)
    }

    /// How many consecutive images affect one another's scores. A batch that is cut at multiples
    /// of this, with the remainder on its last part, scores as it would whole.
    fn group(&self) -> usize {
        1
    }

    /// The scores of two batches. One pass over both reads the weights only once.
    fn score_pair(&self, parameters: &[Tensor<1>], batches: [Tensor<4>; 2]) -> [Tensor<1>; 2] {
        in_one_pass(batches, |both| self.score(parameters, both))
    }

    /// As [`Self::score_pair`], for [`Self::logits`].
    fn logit_pair(&self, parameters: &[Tensor<1>], batches: [Tensor<4>; 2]) -> [Tensor<2>; 2] {
        self.score_pair(parameters, batches).map(|scores| scores.unsqueeze_dim(1))
    }

    /// As [`Self::logit_pair`], for two batches that both have these `classes`.
    fn logit_pair_given(
        &self,
        parameters: &[Tensor<1>],
        batches: [Tensor<4>; 2],
        classes: Option<Tensor<2>>,
    ) -> [Tensor<2>; 2] {
        let given = |images, classes| self.logits_given(parameters, images, Some(classes));
        match classes {
            None => self.logit_pair(parameters, batches),
            Some(classes) if self.group() == 1 => {
                in_one_pass(batches, |both| given(both, Tensor::cat(vec![classes; 2], 0)))
            }
            Some(classes) => batches.map(|it| given(it.into(), classes.clone()).into_tensor()),
        }
    }
}

fn in_one_pass<const D: usize>(
    batches: [Tensor<4>; 2],
    network: impl FnOnce(Traced<4>) -> Traced<D>,
) -> [Tensor<D>; 2] {
    let [first, second] = batches.each_ref().map(|batch| batch.dims()[0]);
    let outputs = network(Tensor::cat(batches.into(), 0).into()).into_tensor();
    [outputs.clone().narrow(0, 0, first), outputs.narrow(0, first, second)]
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
