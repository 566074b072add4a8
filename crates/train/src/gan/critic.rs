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
    classes: Option<Tensor<2>>,
}

impl<'a> CriticFn<'a> {
    pub(crate) fn new(
        networks: &'a Networks,
        theta: &[Tensor<1>],
        statistics: &[Tensor<1>],
    ) -> Self {
        let network = &*networks.critic;
        Self { network, theta: network.normalize(theta, statistics), classes: None }
    }

    /// `f( · | classes)`, for batches whose images are said to be of these one-hot `classes`.
    pub(crate) fn given(&self, classes: Option<Tensor<2>>) -> Self {
        Self { network: self.network, theta: self.theta.clone(), classes }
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
        self.network.logits_given(&self.theta, images.into(), self.classes.clone()).into_tensor()
    }

    /// The logits of two batches, which costs less than each alone.
    pub(super) fn logit_pair(&self, batches: [Seen; 2]) -> [Tensor<2>; 2] {
        let batches = batches.map(|Seen(images)| images);
        self.network.logit_pair_given(&self.theta, batches, self.classes.clone())
    }

    /// The logits, and the gradient of the scores with respect to what the critic sees.
    pub(super) fn logits_and_slope(&self, Seen(images): Seen) -> (Tensor<2>, Tensor<4>) {
        let f = |x| self.network.logits_given(&self.theta, x, self.classes.clone());
        let (logits, of_sum) = input_gradient(images, f);
        let [_, count] = logits.dims();
        (logits, if count == 1 { of_sum } else { of_sum / count as f32 })
    }
}
