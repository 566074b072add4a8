//! The outlier-robust Wasserstein objectives of Nietert, Cummings and Goldfeld, on Burn tensors.
//!
//! `data` and `generated` are a critic's scores of a batch of each kind. The critic maximises an
//! objective less a [`penalty`]; the generator minimises [`generator_loss`]. No objective but
//! the [`hinge`] changes when a constant is added to the critic, and nothing here waits for the device.
//!
//! ```
//! use burn::tensor::{Device, Tensor};
//!
//! let device = Device::flex();
//! let data = Tensor::from_floats([1.0, 1.0, 1.0, 101.0], &device);
//! let generated = Tensor::from_floats([1.0, 1.0, 1.0, 1.0], &device);
//! // The outlier earns the critic nothing.
//! assert_eq!(rwgan_loss::one_sided(data, generated, 0.25).into_scalar::<f32>(), 0.0);
//! ```

use burn::tensor::Tensor;
use rwgan_kernels::{Term, formula};

pub mod penalty;
pub mod rivals;

/// More than any score.
const OUT_OF_REACH: f64 = 1e30;

/// The paper's objective, which lets a share `eps` of the data go unmatched. It estimates
/// `(1 - eps) W`, and `eps = 0` is the plain WGAN.
pub fn one_sided(data: Tensor<1>, generated: Tensor<1>, eps: f64) -> Tensor<1> {
    formula([data, generated], |[data, generated]| {
        data.mean() - (1.0 - eps) * generated.mean() - eps * data.max()
    })
}

/// The paper's dual theorem, which lets a share `eps` of either side go unmatched. It estimates
/// `(1 - eps) W`.
pub fn two_sided(data: Tensor<1>, generated: Tensor<1>, eps: f64) -> Tensor<1> {
    formula([data, generated], |[data, generated]| {
        data.mean() - generated.mean() - eps * (data.max() - generated.min())
    })
}

/// [`two_sided`] for samples of `classes`, which are one-hot rows. Each class may leave only its own
/// share `eps` of the samples unmatched, so that no class can go unmatched on both sides at once.
pub fn two_sided_by_class(
    data: Tensor<1>,
    generated: Tensor<1>,
    classes: Tensor<2>,
    eps: f64,
) -> Tensor<1> {
    let value =
        formula([column(data), column(generated), classes], |[data, generated, classes]| {
            let minima = -(-generated - (1.0 - classes) * OUT_OF_REACH).max_dim(0);
            let mean_minimum = (classes.mean_dims(&[0]) * minima).sum();
            data.mean() - generated.mean() - eps * (data.max() - mean_minimum)
        });
    value.reshape([1])
}

/// The paper's loss-trimming dual: the highest share `eps` of the data is left out of its mean,
/// and the sample on the boundary counts in part. It estimates `W`.
pub fn trimmed(data: Tensor<1>, generated: Tensor<1>, eps: f64) -> Tensor<1> {
    let ([count], kept) = (data.dims(), kept(data.clone(), eps));
    formula([data, generated, kept], |[data, generated, kept]| {
        trimmed_mean(data, kept, count, eps) - generated.mean()
    })
}

/// The hinge objective, with the share `eps` of the data that scores highest left out as in
/// [`trimmed`]. It is not the paper's, and `eps = 0` is 2 less the usual hinge loss.
///
/// Each image has a row of logits, whose mean is its score. A logit earns the critic nothing more
/// once it is past 1 on the data, or past -1 on a sample.
pub fn hinge(data: Tensor<2>, generated: Tensor<2>, eps: f64) -> Tensor<1> {
    let ([count, _], kept) = (data.dims(), kept(scores(data.clone().inner()), eps));
    let value = formula([data, generated, column(kept)], |[data, generated, kept]| {
        let earned = data.clamp_max(1.0).mean_dims(&[1]);
        trimmed_mean(earned, kept, count, eps) - generated.clamp_min(-1.0).mean()
    });
    value.reshape([1])
}

/// The score of each image: the mean of its row of logits.
pub fn scores(logits: Tensor<2>) -> Tensor<1> {
    formula([logits], |[logits]| logits.mean_dims(&[1])).reshape([-1])
}

/// What the generator minimises, under every objective.
pub fn generator_loss(generated: Tensor<1>) -> Tensor<1> {
    formula([generated], |[generated]| -generated.mean())
}

/// The mean squared difference between each sample's row and its partner's, as far as that partner
/// is [`kept`].
pub fn pairing(samples: Tensor<2>, partners: Tensor<2>, kept: Tensor<1>) -> Tensor<1> {
    let value = formula([samples, partners, column(kept)], |[samples, partners, kept]| {
        ((samples - partners).square().mean_dims(&[1]) * kept).mean()
    });
    value.reshape([1])
}

/// 0 for the share `eps` whose `scores` are highest, and 1 for the rest. One may be in between.
pub fn kept(scores: Tensor<1>, eps: f64) -> Tensor<1> {
    let room = (1.0 - eps) * scores.dims()[0] as f64;
    by_rank(scores, |rank| (room - rank).clamp_min(0.0).clamp_max(1.0))
}

/// The mean of those of `count` values that are [`kept`].
fn trimmed_mean<'g>(values: Term<'g>, kept: Term<'g>, count: usize, eps: f64) -> Term<'g> {
    (kept * values).sum() / ((1.0 - eps) * count as f64)
}

/// A constant `weight` for each value, from its place in ascending order. Ties keep the order given.
///
/// Counting needs `n²` comparisons, but Burn's sort would copy a GPU's values to the host.
fn by_rank(values: Tensor<1>, weight: impl Fn(Term<'_>) -> Term<'_>) -> Tensor<1> {
    let values = values.without_autodiff();
    let weights = formula([column(values.clone()), values.unsqueeze()], |[own, other]| {
        let is_earlier_tie = other.equal(own) * other.position(1).lower(own.position(0));
        weight((other.lower(own) + is_earlier_tie).sum_dims(&[1]))
    });
    weights.reshape([-1])
}

fn column(values: Tensor<1>) -> Tensor<2> {
    values.unsqueeze_dim(1)
}
