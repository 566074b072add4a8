//! Each operation written with Burn's own: what the kernels are tested against, and what runs
//! where there is none.

mod inference;

use burn::tensor::ops::{ConvOptions, ConvTransposeOptions};
use burn::tensor::{Int, Tensor, TensorData, module};

pub use self::inference::{gelu, gelu_tanh, layer_norm, pool2d, self_attention};
use crate::ops::pixels::sources;
use crate::ops::spectral::SHORTEST;
use crate::{Activation, AdamStep, Filter, Moments, Placement, Window, constant};

// Burn's convolutions name their axes channels first. These permutations are views.
const CHANNELS_FIRST: [isize; 4] = [0, 3, 1, 2];
const CHANNELS_LAST: [isize; 4] = [0, 2, 3, 1];
const OUTPUTS_FIRST: [isize; 4] = [3, 2, 0, 1];

/// The twin of [`crate::linear`].
pub fn linear(x: Tensor<2>, weight: Tensor<2>) -> Tensor<2> {
    x.matmul(weight)
}

/// The twin of [`crate::linear_adjoint`].
pub fn linear_adjoint(y: Tensor<2>, weight: Tensor<2>) -> Tensor<2> {
    y.matmul(weight.transpose())
}

/// The twin of [`crate::conv2d`].
pub fn conv2d(x: Tensor<4>, weight: Tensor<4>, window: Window) -> Tensor<4> {
    let options = ConvOptions::new([window.stride; 2], window.padding, [1; 2], 1);
    module::conv2d(x.permute(CHANNELS_FIRST), weight.permute(OUTPUTS_FIRST), None, options)
        .permute(CHANNELS_LAST)
}

/// The twin of [`crate::conv2d_adjoint`].
pub fn conv2d_adjoint(
    y: Tensor<4>,
    weight: Tensor<4>,
    window: Window,
    size: [usize; 2],
) -> Tensor<4> {
    let Window { stride, padding } = window;
    let unreached =
        [0, 1].map(|axis| (size[axis] + 2 * padding[axis] - weight.dims()[axis]) % stride);
    let options = ConvTransposeOptions::new([stride; 2], padding, unreached, [1; 2], 1);
    module::conv_transpose2d(
        y.permute(CHANNELS_FIRST),
        weight.permute(OUTPUTS_FIRST),
        None,
        options,
    )
    .permute(CHANNELS_LAST)
}

/// The twin of [`crate::activate`].
pub fn activate<const D: usize>(
    x: Tensor<D>,
    bias: Option<Tensor<1>>,
    activation: Activation,
) -> Tensor<D> {
    let x = match bias {
        Some(bias) => x + bias.unsqueeze(),
        None => x,
    };
    match activation {
        Activation::Identity => x,
        Activation::LeakyRelu(slope) => x.clone() * leaky_slopes(x, slope),
        Activation::Tanh => x.tanh(),
    }
}

/// The mean of each channel.
fn channel_means<const D: usize>(x: Tensor<D>) -> Tensor<D> {
    let channels = x.dims()[D - 1] as isize;
    x.reshape([-1, channels]).mean_dim(0).reshape([-1]).unsqueeze()
}

/// The twin of [`crate::activation_pullback`].
pub fn activation_pullback<const D: usize>(
    gradient: Tensor<D>,
    y: Tensor<D>,
    activation: Activation,
) -> Tensor<D> {
    match activation {
        Activation::Identity => gradient,
        Activation::LeakyRelu(slope) => gradient * leaky_slopes(y, slope),
        Activation::Tanh => gradient * (1.0 - y.square()),
    }
}

fn leaky_slopes<const D: usize>(x: Tensor<D>, slope: f32) -> Tensor<D> {
    let x = x.without_autodiff();
    x.full_like(slope).mask_fill(x.greater_elem(0.0), 1.0)
}

/// The twin of [`crate::batch_norm`], which returns the moments of `x` alone.
pub fn batch_norm<const D: usize>(
    x: Tensor<D>,
    scale: Tensor<1>,
    epsilon: f32,
) -> (Tensor<D>, Moments) {
    let mean = channel_means(x.clone());
    let centred = x - mean.clone();
    let variance = channel_means(centred.clone().square());
    let y = centred * (scale.unsqueeze() / (variance.clone() + epsilon).sqrt());
    let [mean, variance] = [mean, variance].map(|moment| moment.without_autodiff().reshape([-1]));
    (y, Moments { mean, variance })
}

/// The twin of [`crate::pixel_norm`].
pub fn pixel_norm(x: Tensor<4>, scale: Tensor<1>, epsilon: f32) -> Tensor<4> {
    x.clone() / (x.square().mean_dim(3) + epsilon).sqrt() * scale.unsqueeze()
}

/// The twin of [`crate::adam`], for one weight and its two moments.
pub fn adam(
    [weight, first, second]: [Tensor<1>; 3],
    gradient: Tensor<1>,
    step: &AdamStep,
) -> [Tensor<1>; 3] {
    let AdamStep { learning_rate, betas: [beta1, beta2], epsilon, count } = *step;
    let first = first * beta1 + gradient.clone() * (1.0 - beta1);
    let second = second * beta2 + gradient.square() * (1.0 - beta2);
    let corrected =
        |moment: &Tensor<1>, beta: f64| moment.clone() / (1.0 - beta.powf(count as f64));
    let direction = corrected(&first, beta1) / (corrected(&second, beta2).sqrt() + epsilon);
    [weight - direction * learning_rate, first, second]
}

/// The twin of [`crate::modulate`].
pub fn modulate(x: Tensor<4>, scale: Tensor<2>, shift: Option<Tensor<2>>) -> Tensor<4> {
    let [batch, height, width, channels] = x.dims();
    let scaled = x * scale.reshape([batch, 1, 1, channels]);
    shift
        .into_iter()
        .fold(scaled, |scaled, shift| scaled + shift.reshape([batch, height, width, 1]))
}

/// The twin of [`crate::resample`].
pub fn resample(x: Tensor<4>, filter: &Filter) -> Tensor<4> {
    resample_axes(x, [filter; 2])
}

/// The twin of [`crate::resample_axes`].
pub fn resample_axes(x: Tensor<4>, filters: [&Filter; 2]) -> Tensor<4> {
    let [batch, height, width, channels] = x.dims();
    let [rows, columns] = filters.map(|filter| filter.dims()[0]);
    let [down, across] =
        filters.map(|it| constant(it.matrix(), it.dims(), &x.device()).unsqueeze::<3>());
    let tall = down.matmul(x.reshape([batch, height, width * channels]));
    let wide = across.matmul(tall.reshape([batch * rows, width, channels]));
    wide.reshape([batch, rows, columns, channels])
}

/// What [`crate::power_step`] runs on the CPU, for one matrix. Its vectors are rows.
pub fn power_step(matrix: Tensor<2>, v: Tensor<2>) -> [Tensor<2>; 2] {
    let unit = |x: Tensor<2>| x.clone() / x.square().sum_dim(1).sqrt().clamp_min(SHORTEST);
    let u = unit(crate::linear(v, matrix.clone()));
    [unit(crate::linear_adjoint(u.clone(), matrix)), u]
}

/// What [`crate::spectral_norm`] runs on the CPU.
pub fn spectral_norm(matrix: Tensor<2>, [v, u]: [Tensor<2>; 2]) -> Tensor<2> {
    let (dims, singular_value) = (matrix.dims(), (crate::linear(v, matrix.clone()) * u).sum());
    (matrix.reshape([-1]) * singular_value.recip()).reshape(dims)
}

/// The twin of [`crate::place`].
pub fn place(x: Tensor<4>, placements: &[Placement], size: [usize; 2]) -> Tensor<4> {
    let [batch, height, width, channels] = x.dims();
    let sources = sources(placements, [height, width], size);
    take_rows(x.flatten(0, 2), &sources).reshape([batch, size[0], size[1], channels])
}

/// Row `r` of the result is row `sources[r]` of `x`, or zeros for `None`.
fn take_rows(x: Tensor<2>, sources: &[Option<usize>]) -> Tensor<2> {
    let ([rows, columns], device) = (x.dims(), x.device().inner());
    let indices = sources.iter().map(|source| source.unwrap_or(rows) as i64).collect();
    let indices = Tensor::<1, Int>::from_data(TensorData::new(indices, [sources.len()]), &device);
    Tensor::cat(vec![x, Tensor::zeros([1, columns], &device)], 0).select(0, indices)
}
