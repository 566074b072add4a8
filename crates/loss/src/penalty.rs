//! Penalties on the gradient of a network with respect to its input.
//!
//! Each takes that gradient, one sample for each entry of its first axis. For a penalty to train
//! the network, the gradient must itself be tracked by autodiff. Burn's `backward` does not return
//! such a gradient; `rwgan_model::input_gradient` does.

use burn::tensor::{Device, Tensor};
use rwgan_kernels::{Packed, Term, concatenate, formula};

/// Keeps the slope of a norm finite at zero. Any squared norm above 1e-12 absorbs it unchanged.
const TINY: f64 = 1e-20;

/// The points between data and generated samples at which [`unit_norm`] applies: a share `mix` of
/// each data sample and the rest of its generated partner.
pub fn interpolate<const D: usize>(
    data: Tensor<D>,
    generated: Tensor<D>,
    mix: Tensor<1>,
) -> Tensor<D> {
    let mut dims = [1; D];
    dims[0] = mix.dims()[0];
    formula([data, generated, mix.reshape(dims)], |[data, generated, mix]| {
        (data - generated) * mix + generated
    })
}

/// The WGAN-GP penalty of Gulrajani et al.: `weight` times the mean of `(‖u‖ - 1)²`.
pub fn unit_norm<const D: usize>(gradient: Tensor<D>, weight: f64) -> Tensor<1> {
    by_squared_norm(gradient, |squared| weight * ((squared + TINY).sqrt() - 1.0).square().mean())
}

/// The R1 penalty of Mescheder et al.: `weight` times the mean of `‖u‖²`, for `u` taken at the data.
pub fn r1<const D: usize>(gradient: Tensor<D>, weight: f64) -> Tensor<1> {
    by_squared_norm(gradient, |squared| weight * squared.mean())
}

/// The path length penalty of Karras et al., which asks every step in style space to change the
/// image by the same amount.
#[derive(Clone, Debug)]
pub struct PathLength {
    /// Decaying sums of the batches' mean lengths and of their weights. The ratio is the target.
    /// The list holds one tensor of both.
    pub sums: Packed,
}

impl PathLength {
    const DECAY: f64 = 0.99;

    /// A penalty that has seen no batch yet.
    pub fn new(device: &Device) -> Self {
        Self { sums: vec![Tensor::zeros([2], device)].into() }
    }

    /// The mean squared distance of each sample's length from the running mean, this batch included.
    ///
    /// `gradient` is `[batch, styles, latent]`: that of the images' product with noise of unit norm
    /// in each channel.
    ///
    /// `mean` takes its lengths to the batch's mean length: [`Tensor::mean`], unless other processes
    /// hold more of the batch.
    pub fn penalty(
        &mut self,
        gradient: Tensor<3>,
        mean: impl FnOnce(Tensor<1>) -> Tensor<1>,
    ) -> Tensor<1> {
        let [_, styles, _] = gradient.dims();
        let lengths = by_squared_norm(gradient, |squared| (squared / styles as f64 + TINY).sqrt());
        let mean = mean(lengths.clone().without_autodiff());
        let terms = concatenate([mean.clone(), mean.ones_like()], 0);
        let sums =
            formula([self.sums[0].clone(), terms], |[sums, terms]| sums * Self::DECAY + terms);
        let [total, weight] = [0, 1].map(|index| sums.clone().narrow(0, index, 1));
        self.sums.assign(&[sums]);
        formula([lengths, total, weight], |[lengths, total, weight]| {
            (lengths - total / weight).square().mean()
        })
    }
}

/// What `then` makes of the squared norm of each sample's gradient.
fn by_squared_norm<const D: usize>(
    gradient: Tensor<D>,
    then: impl Fn(Term<'_>) -> Term<'_>,
) -> Tensor<1> {
    let batch = gradient.dims()[0] as isize;
    formula([gradient.reshape([batch, -1])], |[rows]| then((rows * rows).sum_dims(&[1])))
        .reshape([-1])
}
