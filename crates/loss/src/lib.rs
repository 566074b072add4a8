//! The outlier-robust Wasserstein objectives of Nietert, Cummings and Goldfeld, on Burn tensors.
//!
//! `data` and `generated` are a critic's scores of a batch of each kind. The critic maximises an
//! objective less a [`penalty`]; the generator minimises [`generator_loss`]. No objective changes
//! when a constant is added to the critic, and nothing here waits for the device.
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

use burn::tensor::{Int, Tensor};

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

/// The paper's loss-trimming dual: the highest share `eps` of the data is left out of its mean,
/// and the sample on the boundary counts in part. It estimates `W`.
pub fn trimmed(data: Tensor<1>, generated: Tensor<1>, eps: f64) -> Tensor<1> {
    let kept = (1.0 - eps) * data.dims()[0] as f64;
    let weights = (kept - ranks(data.clone())).clamp(0.0, 1.0);
    (weights * data).sum() / kept - generated.mean()
}

/// What the generator minimises, under every objective.
pub fn generator_loss(generated: Tensor<1>) -> Tensor<1> {
    -generated.mean()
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
    let index = Tensor::<1, Int>::arange(0..n as i64, &values.device()).float();
    let pairs = |x: Tensor<1>| [[1, n], [n, 1]].map(|dims| x.clone().reshape(dims).expand([n, n]));
    let ([other, own], [other_index, own_index]) = (pairs(values), pairs(index));
    let earlier_tie = other.clone().equal(own.clone()).bool_and(other_index.lower(own_index));
    other.lower(own).bool_or(earlier_tie).float().sum_dim(1).reshape([n])
}
