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

pub mod penalty;
pub mod rivals;

/// The paper's objective, which lets a share `eps` of the data go unmatched. It estimates
/// `(1 - eps) W`, and `eps = 0` is the plain WGAN.
pub fn one_sided(data: Tensor<1>, generated: Tensor<1>, eps: f64) -> Tensor<1> {
    data.clone().mean() - (1.0 - eps) * generated.mean() - eps * max(data)
}

/// The paper's dual theorem, which lets a share `eps` of either side go unmatched. It estimates
/// `(1 - eps) W`.
pub fn two_sided(data: Tensor<1>, generated: Tensor<1>, eps: f64) -> Tensor<1> {
    data.clone().mean() - generated.clone().mean() - eps * (max(data) - min(generated))
}

/// [`two_sided`] for samples of `classes`, which are one-hot rows. Each class may leave only its own
/// share `eps` of the samples unmatched, so that no class can go unmatched on both sides at once.
pub fn two_sided_by_class(
    data: Tensor<1>,
    generated: Tensor<1>,
    classes: Tensor<2>,
    eps: f64,
) -> Tensor<1> {
    let scores = generated.clone().without_autodiff().unsqueeze_dim::<2>(1).expand(classes.dims());
    let lowest = scores.mask_fill(classes.clone().equal_elem(0.0), f32::MAX).argmin(0);
    let minima = generated.clone().gather(0, lowest.reshape([-1]));
    let mean_minimum = (classes.mean_dim(0).reshape([-1]) * minima).sum();
    data.clone().mean() - generated.mean() - eps * (max(data) - mean_minimum)
}

/// The paper's loss-trimming dual: the highest share `eps` of the data is left out of its mean,
/// and the sample on the boundary counts in part. It estimates `W`.
pub fn trimmed(data: Tensor<1>, generated: Tensor<1>, eps: f64) -> Tensor<1> {
    trimmed_mean(data.clone(), data, eps) - generated.mean()
}

/// The hinge objective, with the share `eps` of the data that scores highest left out as in
/// [`trimmed`]. It is not the paper's, and `eps = 0` is 2 less the usual hinge loss.
///
/// Each image has a row of logits, whose mean is its score. A logit earns the critic nothing more
/// once it is past 1 on the data, or past -1 on a sample.
pub fn hinge(data: Tensor<2>, generated: Tensor<2>, eps: f64) -> Tensor<1> {
    let earned = scores(data.clone().clamp_max(1.0));
    trimmed_mean(earned, scores(data), eps) - generated.clamp_min(-1.0).mean()
}

/// The score of each image: the mean of its row of logits.
pub fn scores(logits: Tensor<2>) -> Tensor<1> {
    logits.mean_dim(1).reshape([-1])
}

/// What the generator minimises, under every objective.
pub fn generator_loss(generated: Tensor<1>) -> Tensor<1> {
    -generated.mean()
}

/// The mean squared difference between each sample's row and its partner's, as far as that partner
/// is [`kept`].
pub fn pairing(samples: Tensor<2>, partners: Tensor<2>, kept: Tensor<1>) -> Tensor<1> {
    (scores((samples - partners).square()) * kept).mean()
}

/// 0 for the share `eps` whose `scores` are highest, and 1 for the rest. One may be in between.
pub fn kept(scores: Tensor<1>, eps: f64) -> Tensor<1> {
    ((1.0 - eps) * scores.dims()[0] as f64 - ranks(scores)).clamp(0.0, 1.0)
}

/// The mean of `values`, without the share `eps` whose `scores` are highest.
fn trimmed_mean(values: Tensor<1>, scores: Tensor<1>, eps: f64) -> Tensor<1> {
    let count = (1.0 - eps) * values.dims()[0] as f64;
    (kept(scores, eps) * values).sum() / count
}

/// The largest value. Its gradient goes to one sample, even in a tie.
fn max(values: Tensor<1>) -> Tensor<1> {
    let index = values.clone().without_autodiff().argmax(0);
    values.gather(0, index)
}

fn min(values: Tensor<1>) -> Tensor<1> {
    -max(-values)
}

/// The place of each value in ascending order, with ties in the order given.
///
/// Counting needs `n²` comparisons, but Burn's sort would copy a GPU's values to the host.
fn ranks(values: Tensor<1>) -> Tensor<1> {
    let values = values.without_autodiff();
    let [n] = values.dims();
    // Counted on the device, because `arange` would upload it at every step.
    let index = values.ones_like().cumsum(0);
    let pairs = |x: Tensor<1>| [[1, n], [n, 1]].map(|dims| x.clone().reshape(dims).expand([n, n]));
    let ([other, own], [other_index, own_index]) = (pairs(values), pairs(index));
    let earlier_tie = other.clone().equal(own.clone()).bool_and(other_index.lower(own_index));
    other.lower(own).bool_or(earlier_tie).float().sum_dim(1).reshape([n])
}
