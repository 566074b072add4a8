//! What a critic is.

use burn::tensor::Tensor;

use crate::{Layout, Traced, Weights};

/// A network from images to scores. A projected critic takes a [`Mixer`](crate::Mixer)'s features
/// for images.
///
/// Training scores in one way only, through [`logits_given`](Self::logits_given). The methods after
/// it are shorthands, of which a critic with one logit and no classes need define only the first.
pub trait Critic: Send + Sync {
    /// The names, shapes and initial values of its weights.
    fn layout(&self) -> &Layout;

    /// Brings its running statistics up to date with its parameters, before each update.
    fn update_statistics(&self, _weights: &mut Weights) {}

    /// The parameters as the methods below take them: spectrally normalised, if the critic is.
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
    fn logits_given(
        &self,
        parameters: &[Tensor<1>],
        images: Traced<4>,
        _classes: Option<Tensor<2>>,
    ) -> Traced<2> {
        self.logits(parameters, images)
    }

    /// One score for each image, without classes.
    fn score(&self, parameters: &[Tensor<1>], images: Traced<4>) -> Traced<1>;

    /// The logits, without classes.
    fn logits(&self, parameters: &[Tensor<1>], images: Traced<4>) -> Traced<2> {
        let [batch, ..] = images.dims();
        self.score(parameters, images).reshape([batch, 1])
    }

    /// The scores of each of two batches.
    fn score_pair(&self, parameters: &[Tensor<1>], batches: [Tensor<4>; 2]) -> [Tensor<1>; 2] {
        batches.map(|images| self.score(parameters, images.into()).into_tensor())
    }

    /// The logits of each of two batches.
    fn logit_pair(&self, parameters: &[Tensor<1>], batches: [Tensor<4>; 2]) -> [Tensor<2>; 2] {
        self.logit_pair_given(parameters, batches, None)
    }

    /// The same, for two batches that both have these `classes`.
    fn logit_pair_given(
        &self,
        parameters: &[Tensor<1>],
        batches: [Tensor<4>; 2],
        classes: Option<Tensor<2>>,
    ) -> [Tensor<2>; 2] {
        batches.map(|it| self.logits_given(parameters, it.into(), classes.clone()).into_tensor())
    }
}

/// [`Critic::score`], for a critic that defines [`Critic::logits_given`].
pub(crate) fn mean_logit(
    critic: &dyn Critic,
    parameters: &[Tensor<1>],
    images: Traced<4>,
) -> Traced<1> {
    let [batch, ..] = images.dims();
    critic.logits_given(parameters, images, None).mean_of_rows().reshape([batch])
}
