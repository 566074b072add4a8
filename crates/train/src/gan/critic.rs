//! The one way to the critic.
//!
//! Both updates, the penalties and the ranking of outliers come through here, with images that have
//! passed the [`Preprocessor`](super::Preprocessor). `clippy.toml` keeps it so.
#![allow(clippy::disallowed_methods, reason = "this is the one caller")]

use burn::tensor::Tensor;
use rwgan_loss::scores;
use rwgan_model::{Critic, Networks, input_gradient};

use super::Seen;

/// The critic under some weights: the paper's `f`, from images to scores.
pub(crate) struct CriticFn<'a> {
    network: &'a dyn Critic,
    theta: Vec<Tensor<1>>,
}

impl<'a> CriticFn<'a> {
    pub(crate) fn new(
        networks: &'a Networks,
        theta: &[Tensor<1>],
        statistics: &[Tensor<1>],
    ) -> Self {
        Self { network: &*networks.critic, theta: networks.critic.normalize(theta, statistics) }
    }

    /// Whether a gradient will be taken for its weights.
    pub(super) fn is_learning(&self) -> bool {
        self.theta[0].is_tracked()
    }

    /// One score for each image.
    pub(crate) fn score(&self, images: Seen) -> Tensor<1> {
        scores(self.logits(images))
    }

    /// A row for each image, whose mean is its score.
    pub(super) fn logits(&self, Seen(images): Seen) -> Tensor<2> {
        self.network.logits(&self.theta, images.into()).into_tensor()
    }

    /// The logits of two batches, which costs less than each alone.
    pub(super) fn logit_pair(&self, batches: [Seen; 2]) -> [Tensor<2>; 2] {
        self.network.logit_pair(&self.theta, batches.map(|Seen(images)| images))
    }

    /// The logits, and the gradient of the scores with respect to what the critic sees.
    pub(super) fn logits_and_slope(&self, Seen(images): Seen) -> (Tensor<2>, Tensor<4>) {
        let (logits, of_sum) = input_gradient(images, |x| self.network.logits(&self.theta, x));
        let [_, count] = logits.dims();
        (logits, if count == 1 { of_sum } else { of_sum / count as f32 })
    }
}
