//! The one way from images to the critic.
//!
//! Both updates, the penalties and the ranking of outliers come through here, so this is the place
//! for whatever every image must pass first, such as augmentation. `clippy.toml` keeps it so.
#![allow(clippy::disallowed_methods, reason = "this is the one caller")]

use burn::tensor::Tensor;
use rwgan_model::{Critic, Networks, Traced, input_gradient};

/// The critic under some weights: the paper's `f`, from images to scores.
pub(crate) struct CriticFn<'a> {
    network: &'a dyn Critic,
    theta: &'a [Tensor<1>],
}

impl<'a> CriticFn<'a> {
    pub(crate) fn new(networks: &'a Networks, theta: &'a [Tensor<1>]) -> Self {
        Self { network: &*networks.critic, theta }
    }

    /// Whether a gradient will be taken for its weights.
    pub(super) fn is_learning(&self) -> bool {
        self.theta[0].is_tracked()
    }

    /// One score for each image.
    pub(crate) fn score(&self, images: Tensor<4>) -> Tensor<1> {
        self.trace(images.into()).into_tensor()
    }

    /// The scores of two batches, which costs less than each alone.
    pub(super) fn score_pair(&self, batches: [Tensor<4>; 2]) -> [Tensor<1>; 2] {
        self.network.score_pair(self.theta, batches)
    }

    /// The scores, and their gradient with respect to the images.
    pub(super) fn score_and_slope(&self, images: Tensor<4>) -> (Tensor<1>, Tensor<4>) {
        input_gradient(images, |images| self.trace(images))
    }

    fn trace(&self, images: Traced<4>) -> Traced<1> {
        self.network.score(self.theta, images)
    }
}
