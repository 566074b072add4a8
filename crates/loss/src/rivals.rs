//! The robust objectives that the paper compares itself with.

use burn::tensor::Tensor;
use rwgan_kernels::{concatenate, formula, split};

use crate::by_rank;

/// How hard [`weight_loss`] holds the weights within their radius.
const CONSTRAINT_WEIGHT: f64 = 100.0;

/// The objective of Staerman et al. (2021): the median of the means of `blocks` consecutive blocks
/// of the data stands in for its mean.
///
/// Blocks differ in size by at most one, and there are no more of them than samples.
pub fn median_of_means(data: Tensor<1>, generated: Tensor<1>, blocks: usize) -> Tensor<1> {
    let [len] = data.dims();
    let blocks = blocks.clamp(1, len);
    let lens = Vec::from_iter((0..blocks).map(|at| (at + 1) * len / blocks - at * len / blocks));
    let mean = |block| formula([block], |[block]| block.mean());
    let means = concatenate(split(data, 0, &lens).into_iter().map(mean), 0);
    // 1 for the middle rank, or a half for each of the middle two.
    let middle = by_rank(means.clone(), |rank| {
        (1.0 - (rank - (blocks - 1) as f64 / 2.0).square().sqrt()).clamp_min(0.0)
    });
    formula([middle, means, generated], |[middle, means, generated]| {
        (middle * means).sum() - generated.mean()
    })
}

/// The chi-squared objective of Balaji et al. (2020), for `weights` whose mean is 1.
pub fn weighted(data: Tensor<1>, generated: Tensor<1>, weights: Tensor<1>) -> Tensor<1> {
    formula([data, generated, weights], |[data, generated, weights]| {
        (weights * data).mean() - generated.mean()
    })
}

/// What those weights minimise, while `mean((w - 1)²) / 2` is to stay within `rho`.
pub fn weight_loss(data: Tensor<1>, weights: Tensor<1>, rho: f64) -> Tensor<1> {
    formula([data, weights], |[data, weights]| {
        let divergence = (weights - 1.0).square().mean() / 2.0;
        (weights * data).mean() + CONSTRAINT_WEIGHT * (divergence - rho).clamp_min(0.0)
    })
}
