//! What a critic is.

use burn::tensor::Tensor;

use crate::{Traced, WeightLayout, Weights};

/// A network from images to scores. A projected critic takes a [`Mixer`](crate::Mixer)'s features
/// for images.
pub trait Critic: Send + Sync {
    /// The names, shapes and initial values of its weights.
    fn layout(&self) -> &WeightLayout;

    /// Brings its running statistics up to date with its parameters, before each update.
    fn update_statistics(&self, _weights: &mut Weights) {}

    /// The parameters as [`Self::logits`] takes them: spectrally normalised, if the critic is.
    fn normalize(&self, parameters: &[Tensor<1>], _statistics: &[Tensor<1>]) -> Vec<Tensor<1>> {
        parameters.to_vec()
    }

    /// How many consecutive images affect one another's scores. A batch that is cut at multiples
    /// of this, with the remainder on its last part, scores as it would whole.
    fn group(&self) -> usize {
        1
    }

    /// A row for each image, whose mean is its score. A critic that judges parts of an image has
    /// one logit for each part.
    ///
    /// The images are said to be of `classes`, which are one-hot rows. Only a
    /// [conditional](crate::Architecture::conditional_networks) critic looks at them.
    fn logits(
        &self,
        parameters: &[Tensor<1>],
        images: Traced<4>,
        classes: Option<Tensor<2>>,
    ) -> Traced<2>;
}
