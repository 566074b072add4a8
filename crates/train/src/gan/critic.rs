//! The one way to the critic.
//!
//! Both updates, the penalties and the ranking of outliers come through here, with images that have
//! passed the [`Preprocessor`](super::Preprocessor).

use burn::tensor::Tensor;
use rwgan_kernels::{is_cpu, split};
use rwgan_model::{Critic, Networks, Traced, input_gradient};

use super::preprocessor::Seen;

/// The critic under some weights: the paper's `f`.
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
        let network = &*networks.critic;
        Self { network, theta: network.normalize(theta, statistics) }
    }

    /// Whether a gradient will be taken for its weights.
    pub(super) fn is_learning(&self) -> bool {
        self.theta[0].is_tracked()
    }

    /// A row for each image, whose mean is its score.
    pub(crate) fn logits(&self, Seen { view, classes }: Seen) -> Tensor<2> {
        self.trace(view.into(), classes).into_tensor()
    }

    /// The logits of two batches. One pass over both reads the weights only once, but must not cut
    /// a group of images that the critic compares. The CPU keeps such a critic's passes apart, because
    /// the order of a sum shows in a stored run.
    pub(super) fn logit_pair(&self, batches: [Seen; 2]) -> [Tensor<2>; 2] {
        let (lens, group) =
            (batches.each_ref().map(|batch| batch.view.dims()[0]), self.network.group());
        if group > 1 && (is_cpu(&self.theta[0].device()) || !lens[0].is_multiple_of(group)) {
            return batches.map(|batch| self.logits(batch));
        }
        split(self.logits(Seen::cat(batches.into())), 0, &lens).try_into().expect("there are two")
    }

    /// The logits, and the gradient of the scores with respect to what the critic sees.
    pub(super) fn logits_and_slope(&self, Seen { view, classes }: Seen) -> (Tensor<2>, Tensor<4>) {
        let (logits, of_sum) = input_gradient(view, |view| self.trace(view, classes));
        let [_, count] = logits.dims();
        (logits, if count == 1 { of_sum } else { of_sum / count as f32 })
    }

    fn trace(&self, view: Traced<4>, classes: Option<Tensor<2>>) -> Traced<2> {
        self.network.logits(&self.theta, view, classes)
    }
}
